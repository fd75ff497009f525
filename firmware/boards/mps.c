/* Arm's MPS2 AN386 (Cortex-M4) and MPS3 AN547 (Cortex-M55), as QEMU emulates them. */
#include "bare.h"

#if __ARM_ARCH >= 8
#define NAME "mps3-an547"
#define UART 0x49303000U
#define UART_IRQ 33U
#define FPGAIO 0x49302000U
#else
#define NAME "mps2-an386"
#define UART 0x40004000U
#define UART_IRQ 0U
#define FPGAIO 0x40028000U
#endif

#define UART_DATA REGISTER(UART)
#define UART_STATE REGISTER(UART + 0x4)
#define UART_CONTROL REGISTER(UART + 0x8)
#define UART_CLEAR REGISTER(UART + 0xc)
#define UART_DIVIDER REGISTER(UART + 0x10)
#define SEND 1U /* bits of those registers */
#define RECEIVE 2U
#define RECEIVE_INTERRUPT 8U

#define NVIC_ENABLE REGISTER(0xe000e100U + 4 * (UART_IRQ / 32))
#define NVIC_CLEAR REGISTER(0xe000e280U + 4 * (UART_IRQ / 32))
#define NVIC_BIT (1U << (UART_IRQ % 32))

#define MPU_CONTROL REGISTER(0xe000ed94U)
#define MPU_BASE REGISTER(0xe000ed9cU)
#define MPU_ATTRIBUTES REGISTER(0xe000eda0U)

/* It has 32 bits to SysTick's 24, so it needs no interrupt, which would land on the stack that is
 * being measured. */
#define TICKS REGISTER(FPGAIO + 0x18)

#define CALIBRATION_INSTRUCTIONS 2000000U

static uint32_t calibration_ticks;

static uint32_t time_loop(uint32_t instructions) {
    TICKS = 0;
    __asm__ volatile("1: subs %0, #2\n\tbne 1b" : "+r"(instructions) : : "cc", "memory");
    return TICKS;
}

/* A read past the end of RAM must fault. The AN386 has a mirror there, which the MPU shuts off. */
static void guard_ram(void) {
#if __ARM_ARCH < 8
    MPU_BASE = 0x20400000U | 0x10U; /* of region 0 */
    MPU_ATTRIBUTES = 21U << 1 | 1U; /* 4 MiB with no access */
    MPU_CONTROL = 5U;               /* on, over the default map */
    __asm__ volatile("dsb\n\tisb" ::: "memory");
#endif
}

board_info board_init(void) {
    guard_ram();
    UART_DIVIDER = 217; /* 115200 baud at 25 MHz */
    UART_CONTROL = SEND | RECEIVE | RECEIVE_INTERRUPT;
    /* Masked, the interrupt is never taken, but it still ends a WFI. */
    __asm__ volatile("cpsid i" ::: "memory");
    NVIC_ENABLE = NVIC_BIT;
    /* Under -icount, time advances by a fixed step for each instruction. */
    calibration_ticks = time_loop(CALIBRATION_INSTRUCTIONS + 2) - time_loop(2);
    return board_describe(NAME, "instructions");
}

uint8_t board_read(void) {
    while (!(UART_STATE & RECEIVE)) {
        __asm__ volatile("wfi");
        UART_CLEAR = RECEIVE;
        NVIC_CLEAR = NVIC_BIT;
    }
    return (uint8_t)UART_DATA;
}

void board_write(uint8_t byte) {
    while (UART_STATE & SEND) {
    }
    UART_DATA = byte;
}

void board_start_counter(void) {
    TICKS = 0;
}

uint64_t board_counter(void) {
    return (uint64_t)TICKS * CALIBRATION_INSTRUCTIONS / calibration_ticks;
}
