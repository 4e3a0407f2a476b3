"""What a view gives."""

from .chart import Chart
from .scene import Scene

Picture = Scene | Chart
