"""Tests door.c over SocketCAN. Run it with: canflow run scenario.yaml -- pytest"""

import time
from collections.abc import Iterator

import pytest
from can.broadcastmanager import ModifiableCyclicTaskABC
from can.bus import BusABC
from can.interfaces.socketcan.socketcan import SocketcanBus
from can.message import Message
from can.notifier import Notifier
from can.typechecking import CanFilter

KEY, SPEED, DOOR = 0x100, 0x110, 0x300


def frame(identifier: int, *data: int) -> Message:
    return Message(arbitration_id=identifier, data=data, is_extended_id=False)


def is_locked(message: Message | None) -> bool:
    assert message is not None, "the door is silent"
    return bool(message.data[0] & 1)


@pytest.fixture
def bus() -> Iterator[BusABC]:
    """A socket that hears only the door, which it has just unlocked."""
    only_door: list[CanFilter] = [{"can_id": DOOR, "can_mask": 0x7FF}]
    with SocketcanBus(channel="body", can_filters=only_door) as bus:
        bus.send(frame(KEY, 1))
        while is_locked(bus.recv(timeout=0.01)):
            pass
        yield bus


def test_the_key_locks_at_once(bus: BusABC) -> None:
    bus.send(frame(KEY, 0))
    assert is_locked(bus.recv(timeout=0.01))


def test_it_locks_again_after_a_minute(bus: BusABC) -> None:
    unlocked = time.time()
    heard: list[Message] = []
    notifier = Notifier(bus, [heard.append])
    time.sleep(61)
    notifier.stop()
    locked = next(message.timestamp for message in heard if is_locked(message))
    assert 60 <= round(locked - unlocked, 2) <= 60.1


def test_it_locks_when_the_car_drives_off(bus: BusABC) -> None:
    speed = bus.send_periodic(frame(SPEED, 5), period=0.02)
    assert not any(is_locked(bus.recv(timeout=0.2)) for _ in range(10))
    assert isinstance(speed, ModifiableCyclicTaskABC)
    speed.modify_data(frame(SPEED, 50))
    assert any(is_locked(bus.recv(timeout=0.2)) for _ in range(2))
