#include "server.h"

int main(void) {
    static hil_server server;
    const board_info board = board_init();
    hil_init(&server, &board);
    for (;;) {
        hil_serve(&server, board_read());
    }
}
