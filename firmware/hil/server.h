/* The HIL server: answers the host's requests, and carries out each of them at most once. */
#ifndef HIL_SERVER_H
#define HIL_SERVER_H

#include "frame.h"
#include "stages.h"

/* The newest version of the protocol. The server speaks each one from 1 on. */
#define HIL_VERSION 3u

/* A body starts with the version, the command and a sequence number of 4 bytes, in every version.
 * A reply repeats them, with HIL_REPLY set in the command, and goes on with a status of 4 bytes. */
#define HIL_HEADER_SIZE 6u
#define HIL_REPLY 0x80u

/* The most bytes of data in a request or a reply. */
#define HIL_MAX_DATA 1024u

enum {
    HIL_HELLO = 1,
    HIL_WRITE,
    HIL_READ,
    HIL_SETUP,
    HIL_RESERVE,
    HIL_ACCUMULATE,
    HIL_MEANS,
    HIL_RECONSTRUCT,
    HIL_SUBSPACE,
    HIL_ML,
    HIL_FORMAT, /* from here on, since version 2 */
    HIL_ADD,
    HIL_ARRAY,
    HIL_LOCATE,
    HIL_GIVE,
    HIL_TRACK,
    HIL_FEED,
    HIL_UPDATE,
    HIL_STEER, /* from here on, since version 3 */
    HIL_LEARN,
    HIL_LEARNT
};

typedef struct {
    uint8_t bytes[HIL_MAX_BODY];
    size_t length;
} hil_reply;

typedef struct {
    hil_receiver receiver;
    hil_state state;
    bool in_session;
    uint32_t sequence; /* of the last request that was carried out */
    hil_reply reply;   /* to that request */
} hil_server;

void hil_init(hil_server *server, const board_info *board);

/* Takes one byte from the host. Any reply goes to board_write(). */
void hil_serve(hil_server *server, uint8_t byte);

#endif
