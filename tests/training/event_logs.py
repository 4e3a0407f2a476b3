"""Writes event files with TensorBoard's own classes."""

from tensorboard.compat.proto.event_pb2 import Event, SessionLog
from tensorboard.summary.writer.record_writer import RecordWriter
from tensorboard.util.tensor_util import make_tensor_proto


def scalar(tag, value, step, tensor=False):
    event = Event(step=step)
    if tensor:
        event.summary.value.add(
            tag=tag, tensor=make_tensor_proto(value)
        ).metadata.plugin_data.plugin_name = "scalars"
    else:
        event.summary.value.add(tag=tag, simple_value=value)
    return event


def purge(step):
    return Event(step=step, session_log=SessionLog(status=SessionLog.START))


def write_events(folder, number, events):
    folder.mkdir(parents=True, exist_ok=True)
    start = 1_700_000_000 + 10_000 * number
    with (path := folder / f"events.out.tfevents.{start}.host").open("wb") as file:
        writer = RecordWriter(file)
        for at, event in enumerate([Event(file_version="brain.Event:2"), *events]):
            event.wall_time = event.wall_time or start + at
            writer.write(event.SerializeToString())
    return path
