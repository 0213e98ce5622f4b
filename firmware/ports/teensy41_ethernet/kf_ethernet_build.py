"""PlatformIO runs this before the build, to leave out QNEthernet's C++ classes.

The firmware needs only the library's driver and its lwIP. The classes of version 0.24.0 do not
compile against Teensyduino 1.62.
"""

from typing import Any

from SCons.Script import DefaultEnvironment


def needed(node: Any) -> Any:
    return node if node.name == "sys_arch.cpp" else None


DefaultEnvironment().AddBuildMiddleware(needed, "*libdeps*QNEthernet*.cpp")
