/* Fuzzes the HIL server: its frame parser with raw bytes, and its commands with intact frames.
 *
 * The input is a list of steps, each a selector, a length and that many bytes. Beyond what the
 * sanitizers catch, an intact request must get exactly one intact reply, and a repeat the same.
 */
#include <stdlib.h>
#include <string.h>

#include "server.h"

#define REQUIRE(condition) ((condition) ? (void)0 : abort())

static hil_server server;
static hil_receiver host;
static hil_reply last;
static size_t replies;

void board_write(uint8_t byte) {
    const size_t length = hil_receive(&host, byte);
    if (length) {
        memcpy(last.bytes, host.bytes, length);
        last.length = length;
        replies++;
    }
}

/* It never stands still, so a stage that ran twice would give two different replies. */
uint64_t board_counter(void) {
    static uint64_t count;
    return count++;
}

void board_start_counter(void) {
}

static void to_server(uint8_t byte) {
    hil_serve(&server, byte);
}

static void request(uint8_t command, uint32_t sequence, const uint8_t *data, size_t length) {
    uint8_t body[HIL_MAX_BODY] = {HIL_VERSION, command};
    hil_put(body + 2, 4, sequence);
    memcpy(body + HIL_HEADER_SIZE, data, length);
    replies = 0;
    hil_send(body, HIL_HEADER_SIZE + length, to_server);
    const hil_reply first = last;
    hil_send(body, HIL_HEADER_SIZE + length, to_server);
    REQUIRE(replies == 2 && hil_get(last.bytes + 2, 4) == sequence);
    REQUIRE(last.length == first.length && memcmp(last.bytes, first.bytes, last.length) == 0);
}

static void step(uint8_t selector, const uint8_t *data, size_t length) {
    const uint8_t command = selector % 32;
    uint8_t words[4 * UINT8_MAX] = {0};
    switch (selector / 32 % 4) {
    case 0: /* noise, long enough to overrun a frame */
        for (size_t i = 0; i < length * (1U + command / 2); i++) {
            to_server(data[i % length]);
        }
        to_server(0xc0);
        break;
    case 1:
        request(command, server.sequence + 1, data, length);
        break;
    case 2: /* small arguments, which get past the checks */
        for (size_t i = 0; i < length; i++) {
            words[4 * i] = data[i];
        }
        request(command, server.sequence + 1, words, 4 * length);
        break;
    default:
        request(command, server.sequence - 2, data, length);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static uint64_t memory[8192];
    static const board_info board = {"fuzz", "calls", memory, sizeof memory, NULL};
    memset(memory, 0, sizeof memory);
    hil_init(&server, &board);
    request(HIL_HELLO, UINT32_MAX - 3, data, 0);
    while (size >= 2 && size - 2 >= data[1]) {
        step(data[0], data + 2, data[1]);
        size -= 2U + data[1];
        data += 2U + data[1];
    }
    return 0;
}
