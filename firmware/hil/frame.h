/* Frames on a byte stream: a body and its CRC-32, escaped and delimited as in SLIP (RFC 1055).
 * Numbers are little-endian. docs/hil.md has the whole protocol. */
#ifndef HIL_FRAME_H
#define HIL_FRAME_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define HIL_MAX_BODY 1088u
#define HIL_CRC_SIZE 4u

/* All zeros to begin with. */
typedef struct {
    uint8_t bytes[HIL_MAX_BODY + HIL_CRC_SIZE];
    size_t length;
    bool escaped;
    bool damaged;
} hil_receiver;

/* Takes one byte. If it ends an intact frame, returns the length of the body, which stays in
 * `bytes` until the next call. Otherwise returns 0. */
size_t hil_receive(hil_receiver *receiver, uint8_t byte);

void hil_send(const uint8_t *body, size_t length, void (*write)(uint8_t));

/* An unsigned number of `width` bytes. */
uint64_t hil_get(const uint8_t *bytes, size_t width);
void hil_put(uint8_t *bytes, size_t width, uint64_t value);

#endif
