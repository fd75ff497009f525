/* The sections of a bare-metal program. A board's script names FLASH and RAM, and includes this. */
ENTRY(board_reset)

/* Enough for the HIL server. A program may set its own, as in -Wl,--defsym=board_stack_size=6K. */
PROVIDE(board_stack_size = 8K);

SECTIONS
{
    .text : {
        KEEP(*(.start))
        *(.text .text.* .rodata .rodata.* .srodata .srodata.*)
    } > FLASH
    .ARM.exidx : { *(.ARM.exidx*) } > FLASH
    /DISCARD/ : { *(.eh_frame) }

    /* The stack comes first, so that an overflow leaves RAM instead of damaging it. */
    .stack (NOLOAD) : ALIGN(16) {
        board_stack_limit = .;
        . += board_stack_size;
        board_stack_top = .;
    } > RAM
    .data : ALIGN(8) {
        board_data = .;
        *(.data .data.* .sdata .sdata.*)
        . = ALIGN(8);
    } > RAM AT > FLASH
    .bss (NOLOAD) : ALIGN(8) {
        board_bss = .;
        *(.bss .bss.* .sbss .sbss.* COMMON)
        . = ALIGN(8);
        board_free = .;
    } > RAM

    board_data_image = LOADADDR(.data);
    board_ram_end = ORIGIN(RAM) + LENGTH(RAM);
}
