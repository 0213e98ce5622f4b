/* What the STM32F405RG and the STM32F446RE both have. The stack comes first, so that an overflow
 * faults and cannot reach the variables. */
MEMORY
{
    FLASH (rx) : ORIGIN = 0x08000000, LENGTH = 512K
    RAM (rw) : ORIGIN = 0x20000000, LENGTH = 128K
}

ENTRY(kf_reset)

SECTIONS
{
    .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) . = ALIGN(4); } > FLASH
    .stack (NOLOAD) : { . += 16K; kf_stack_top = .; } > RAM
    .data : { kf_data_start = .; *(.data*) . = ALIGN(4); kf_data_end = .; } > RAM AT > FLASH
    .bss (NOLOAD) : { kf_bss_start = .; *(.bss*) *(COMMON) kf_bss_end = .; } > RAM
    kf_data_image = LOADADDR(.data);

    /* The C library's own start-up and unwinding are not used. */
    /DISCARD/ : { *(.init) *(.fini) *(.init_array*) *(.fini_array*) *(.eh_frame*) *(.ARM.exidx*) }
}
