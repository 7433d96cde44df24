/* Ctrl-C during a run asks it to stop and to finish its files. A second one ends the program. */
#ifndef CF_RUNNER_OUTPUT_INTERRUPT_H
#define CF_RUNNER_OUTPUT_INTERRUPT_H

#include <signal.h>

/* The signal that came, or 0. */
extern volatile sig_atomic_t cf_interrupt;

void cf_interrupt_catch(void);
void cf_interrupt_release(void);

#endif
