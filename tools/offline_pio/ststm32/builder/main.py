"""The SCons script: build with no framework, and upload through OpenOCD."""

import os

from SCons.Script import AlwaysBuild, Default, DefaultEnvironment

env = DefaultEnvironment()
cpu = ["-mthumb", f"-mcpu={env.BoardConfig().get('build.cpu')}"]
env["ENV"]["PATH"] = os.environ["PATH"]
env.Replace(
    CC="arm-none-eabi-gcc",
    CXX="arm-none-eabi-g++",
    SIZECHECKCMD="arm-none-eabi-size -A -d $SOURCES",
    SIZEPROGREGEXP=r"^\.(?:text|data)\s+(\d+)",
    SIZEDATAREGEXP=r"^\.(?:stack|data|bss)\s+(\d+)",
    PROGNAME="firmware",
    PROGSUFFIX=".elf",
)
env.Append(
    CCFLAGS=[*cpu, "-Os", "-ffunction-sections", "-fdata-sections"],
    LINKFLAGS=[*cpu, "-Wl,--gc-sections"],
)

elf = env.BuildProgram()
image = env.Command(
    "$BUILD_DIR/firmware.bin", elf, "arm-none-eabi-objcopy -O binary $SOURCE $TARGET"
)
env.Depends(image, "checkprogsize")
upload = (
    "openocd -f interface/stlink.cfg -f target/stm32f4x.cfg "
    '-c "program {$SOURCE} verify reset exit"'
)
AlwaysBuild(env.Alias("upload", elf, upload))
Default(image)
