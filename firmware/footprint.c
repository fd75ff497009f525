/* An empty program. The linker adds one stage's functions to it, and what they call. */
#include "bare.h"

void board_reset(void) {
}
