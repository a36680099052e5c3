"""`vcgmon ports`: one serial port a line, in tab-separated columns."""

import argparse
import sys

from vcgcore.devices.ports import serial_ports


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Columns: port, USB id, USB name, and the amplifier that it may be."


def run(args: argparse.Namespace) -> int:
    ports = serial_ports()
    for port in ports:
        columns = (port.device, port.usb_id, port.description, port.likely_amplifier)
        print("\t".join(columns).rstrip())
    if not ports:
        print("No serial ports: plug the amplifier in.", file=sys.stderr)
    return 0
