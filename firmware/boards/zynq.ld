/* Both lie in DDR, with the MMU's table of 16 KiB between them. */
MEMORY
{
    FLASH (rx) : ORIGIN = 0x00100000, LENGTH = 3M - 16K
    RAM (rw)   : ORIGIN = 0x00400000, LENGTH = 4M
}

board_sections = ORIGIN(RAM) - 16K;

INCLUDE bare.ld
