"""kfgen recorder"""

import argparse

from kfgen.cli.options.common import add_out
from kfgen.cli.options.hardware import add_hardware, hardware_from
from kfgen.cli.output import print_table, printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--target", required=True, metavar="teensy41|stm32f4", help="the board")
    add("--channels", required=True, nargs="+", metavar="NAME", help="the inputs, in wiring order")
    add("--source", metavar="ads1299|adc", help="the converter (default: ads1299)")
    add("--rate", type=float, metavar="HZ", help="the sample rate (default: 1000)")
    add("--polarity", metavar="high|low", help="the output's level during a pulse (default: high)")
    add("--protocol", metavar="FILE", help="take the polarity and the hard limits from this")
    add_out(parser, "recorder")
    add_hardware(parser)


def run(args: argparse.Namespace) -> int:
    from kfgen.device import recorder_project, write_recorder
    from kfgen.tracker import Protocol, read_protocol

    protocol = read_protocol(args.protocol) if args.protocol else Protocol()
    if args.polarity:
        protocol = protocol.replace(polarity=args.polarity)
    project = recorder_project(
        args.target,
        args.channels,
        source=args.source,
        rate_hz=args.rate,
        protocol=protocol,
        **hardware_from(args),
    )
    write_recorder(project, args.out)
    print_table([f"input {number}", name] for number, name in enumerate(project.wiring, 1))
    print(printable(f"\nIn {args.out}, run: pio run -t upload"))
    print("Then: kfgen device auto check")
    print("And:  kfgen device auto record calibration.fif")
    return 0
