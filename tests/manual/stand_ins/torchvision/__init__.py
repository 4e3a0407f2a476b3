from torchvision import models

__all__ = ["models"]
