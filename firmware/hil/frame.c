#include "frame.h"

enum { END = 0xc0, ESCAPE = 0xdb, ESCAPED_END = 0xdc, ESCAPED_ESCAPE = 0xdd };

uint64_t hil_get(const uint8_t *bytes, size_t width) {
    uint64_t value = 0;
    while (width-- > 0) {
        value = value << 8 | bytes[width];
    }
    return value;
}

void hil_put(uint8_t *bytes, size_t width, uint64_t value) {
    for (size_t i = 0; i < width; i++, value >>= 8) {
        bytes[i] = (uint8_t)value;
    }
}

/* The CRC of Ethernet and zlib. */
static uint32_t crc32(const uint8_t *bytes, size_t length) {
    uint32_t crc = UINT32_MAX;
    for (size_t i = 0; i < length; i++) {
        crc ^= bytes[i];
        for (int bit = 0; bit < 8; bit++) {
            crc = crc >> 1 ^ (0xedb88320U & (0U - (crc & 1U)));
        }
    }
    return ~crc;
}

static size_t end_frame(hil_receiver *receiver) {
    const bool whole = !receiver->damaged && !receiver->escaped && receiver->length > HIL_CRC_SIZE;
    const size_t length = whole ? receiver->length - HIL_CRC_SIZE : 0;
    receiver->length = 0;
    receiver->escaped = receiver->damaged = false;
    const uint8_t *body = receiver->bytes;
    return hil_get(body + length, HIL_CRC_SIZE) == crc32(body, length) ? length : 0;
}

size_t hil_receive(hil_receiver *receiver, uint8_t byte) {
    if (byte == END) {
        return end_frame(receiver);
    }
    if (receiver->escaped) {
        receiver->escaped = false;
        receiver->damaged |= byte != ESCAPED_END && byte != ESCAPED_ESCAPE;
        byte = byte == ESCAPED_END ? END : ESCAPE;
    } else if (byte == ESCAPE) {
        receiver->escaped = true;
        return 0;
    }
    if (receiver->length < sizeof receiver->bytes) {
        receiver->bytes[receiver->length++] = byte;
    } else {
        receiver->damaged = true;
    }
    return 0;
}

static void send_escaped(const uint8_t *bytes, size_t length, void (*write)(uint8_t)) {
    for (size_t i = 0; i < length; i++) {
        if (bytes[i] == END || bytes[i] == ESCAPE) {
            write(ESCAPE);
            write(bytes[i] == END ? ESCAPED_END : ESCAPED_ESCAPE);
        } else {
            write(bytes[i]);
        }
    }
}

void hil_send(const uint8_t *body, size_t length, void (*write)(uint8_t)) {
    uint8_t crc[HIL_CRC_SIZE];
    hil_put(crc, sizeof crc, crc32(body, length));
    write(END); /* ends whatever noise came before */
    send_escaped(body, length, write);
    send_escaped(crc, sizeof crc, write);
    write(END);
}
