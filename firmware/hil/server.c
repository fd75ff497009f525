#include "server.h"

#include <string.h>

#define STATUS_SIZE 4u
#define REPLY_HEADER_SIZE (HIL_HEADER_SIZE + STATUS_SIZE)
#define MAX_ARGUMENTS 21u

static const struct {
    hil_stage *run;
    size_t arguments;
} stages[] = {
    [HIL_SETUP] = {hil_setup, 5},
    [HIL_RESERVE] = {hil_reserve, 2},
    [HIL_ACCUMULATE] = {hil_accumulate, 4},
    [HIL_MEANS] = {hil_means, 0},
    [HIL_RECONSTRUCT] = {hil_reconstruct, 3},
    [HIL_SUBSPACE] = {hil_subspace, 4},
    [HIL_ML] = {hil_ml, 5},
    [HIL_FORMAT] = {hil_format, 5},
    [HIL_ADD] = {hil_add, 3},
    [HIL_ARRAY] = {hil_array, 21},
    [HIL_LOCATE] = {hil_locate, 6},
    [HIL_GIVE] = {hil_give, 0},
    [HIL_TRACK] = {hil_track, 12},
    [HIL_FEED] = {hil_feed, 2},
    [HIL_UPDATE] = {hil_update, 1},
    [HIL_STEER] = {hil_steer, 7},
    [HIL_LEARN] = {hil_learn, 5},
    [HIL_LEARNT] = {hil_learnt, 0},
};

static void add_number(hil_reply *reply, size_t width, uint64_t value) {
    hil_put(reply->bytes + reply->length, width, value);
    reply->length += width;
}

/* Ends the text with a zero, and cuts it if the reply is full. */
static void add_text(hil_reply *reply, const char *text) {
    do {
        if (reply->length < sizeof reply->bytes) {
            reply->bytes[reply->length++] = (uint8_t)*text;
        }
    } while (*text++);
}

static const char *status_text(uint32_t status) {
    switch (status) {
    case HIL_ERROR_REQUEST:
        return "the request is malformed";
    case HIL_ERROR_ORDER:
        return "the stage before this one has not run";
    case HIL_ERROR_FULL:
        return "the board has too little memory";
    default:
        return hscm_status_text((hscm_status)status);
    }
}

static uint32_t hello(hil_state *state, hil_reply *reply) {
    const board_info *board = state->board;
    *state = (hil_state){.board = board};
    add_number(reply, 4, board->memory_size);
    add_text(reply, HSCM_VERSION);
    add_text(reply, board->name);
    add_text(reply, board->unit);
    for (uint32_t index = 0; hscm_backend_name(index); index++) {
        add_text(reply, hscm_backend_name(index));
    }
    return HSCM_OK;
}

/* Appends words to the input, in this processor's byte order. */
static uint32_t write_input(hil_state *state, const uint8_t *data, size_t length) {
    const size_t width = state->input.width;
    if (width == 0 || length % width || length / width > state->input.count - state->loaded) {
        return HIL_ERROR_REQUEST;
    }
    for (size_t i = 0; i < length; i += width, state->loaded++) {
        const uint64_t wide = hil_get(data + i, width);
        const uint32_t word = (uint32_t)wide;
        const uint16_t half = (uint16_t)wide;
        const void *const of_width[] = {[1] = data + i, [2] = &half, [4] = &word, [8] = &wide};
        memcpy((char *)state->input.start + state->loaded * width, of_width[width], width);
    }
    return HSCM_OK;
}

/* Gives as many words of the output as fit, from the one asked for. */
static uint32_t read_output(const hil_words *output, const uint8_t *data, size_t length,
                            hil_reply *reply) {
    if (length != 4 || hil_get(data, 4) >= output->count) {
        return HIL_ERROR_REQUEST;
    }
    const size_t first = (size_t)hil_get(data, 4);
    for (size_t i = first; i < output->count && (i - first) * output->width < HIL_MAX_DATA; i++) {
        uint64_t wide = 0;
        uint32_t word = 0;
        memcpy(output->width == sizeof word ? (void *)&word : &wide,
               (const char *)output->start + i * output->width, output->width);
        add_number(reply, output->width, wide | word);
    }
    return HSCM_OK;
}

static uint32_t run_stage(hil_state *state, uint8_t command, const uint8_t *data, size_t length,
                          hil_reply *reply) {
    if (command >= sizeof stages / sizeof *stages || !stages[command].run ||
        length != 4 * stages[command].arguments) {
        return HIL_ERROR_REQUEST;
    }
    uint32_t arguments[MAX_ARGUMENTS] = {0};
    for (size_t i = 0; i < stages[command].arguments; i++) {
        arguments[i] = (uint32_t)hil_get(data + 4 * i, 4);
    }
    state->output = (hil_words){0};
    state->cost = (hil_cost){0};
    state->detail = 0;
    state->memory = 0;
    const uint32_t status = stages[command].run(state, arguments);
    add_number(reply, 8, state->cost.count);
    add_number(reply, 4, state->cost.stack);
    add_number(reply, 4, state->memory);
    add_number(reply, 4, (uint64_t)state->output.width * state->output.count);
    add_number(reply, 4, (uint32_t)state->detail);
    return status;
}

static void write_header(uint8_t *reply, const uint8_t *request, uint32_t status) {
    memcpy(reply, request, HIL_HEADER_SIZE);
    reply[0] = status == HIL_ERROR_VERSION ? HIL_VERSION : request[0];
    reply[1] |= HIL_REPLY;
    hil_put(reply + HIL_HEADER_SIZE, STATUS_SIZE, status);
}

static void carry_out(hil_server *server, const uint8_t *request, size_t length) {
    hil_state *state = &server->state;
    hil_reply *reply = &server->reply;
    const uint8_t command = request[1];
    const uint8_t *data = request + HIL_HEADER_SIZE;
    length -= HIL_HEADER_SIZE;
    reply->length = REPLY_HEADER_SIZE;
    const uint32_t status = command == HIL_HELLO   ? hello(state, reply)
                            : command == HIL_WRITE ? write_input(state, data, length)
                            : command == HIL_READ ? read_output(&state->output, data, length, reply)
                                                  : run_stage(state, command, data, length, reply);
    if (status != HSCM_OK) {
        reply->length = REPLY_HEADER_SIZE;
        add_text(reply, status_text(status));
    }
    write_header(reply->bytes, request, status);
}

/* Leaves the session and its last reply as they are. */
static void refuse(const uint8_t *request, uint32_t status) {
    uint8_t reply[REPLY_HEADER_SIZE];
    write_header(reply, request, status);
    hil_send(reply, sizeof reply, board_write);
}

void hil_init(hil_server *server, const board_info *board) {
    memset(server, 0, sizeof *server);
    server->state.board = board;
}

void hil_serve(hil_server *server, uint8_t byte) {
    const size_t length = hil_receive(&server->receiver, byte);
    const uint8_t *request = server->receiver.bytes;
    if (length < HIL_HEADER_SIZE || request[1] & HIL_REPLY) { /* a reply is our own echo */
        return;
    }
    const uint32_t sequence = (uint32_t)hil_get(request + 2, 4);
    if (request[0] < 1 || request[0] > HIL_VERSION) {
        refuse(request, HIL_ERROR_VERSION);
        return;
    }
    if (request[1] == HIL_HELLO || (server->in_session && sequence == server->sequence + 1)) {
        server->in_session = true;
        server->sequence = sequence;
        carry_out(server, request, length);
    }
    if (server->in_session && sequence == server->sequence) {
        hil_send(server->reply.bytes, server->reply.length, board_write);
    } else {
        refuse(request, HIL_ERROR_SESSION);
    }
}
