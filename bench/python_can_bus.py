"""Prints the CPU seconds that python-can's virtual bus takes for a number of frames."""
import sys
import time

from can.interfaces.virtual import VirtualBus
from can.message import Message


def main(frames: int) -> None:
    sender, *receivers = (VirtualBus(channel="bench") for _ in range(3))
    message = Message(arbitration_id=0x100, is_extended_id=False, data=bytes(8))
    started = time.process_time()
    for number in range(frames):
        message.data = bytearray(number.to_bytes(8, "little"))
        sender.send(message)
        for receiver in receivers:
            if receiver.recv(0) is None:
                sys.exit("a frame was lost")
    print(time.process_time() - started)


if __name__ == "__main__":
    main(int(sys.argv[1]))
