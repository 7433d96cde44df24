/* canflow generates this header from the scenario: a struct for each message, with read_ and write_
 * functions. To see it: canflow check scenario.yaml --headers include */
#include "monitor.gen.h"

static uint32_t frames;

/* Called for each frame that is delivered. For one message, define on_NAME instead. */
void on_frame(cf_ecu *self, const cf_ecu_frame *frame)
{
    (void)self;
    (void)frame;
    frames++;
}

/* Called every `tick`. */
void on_tick(cf_ecu *self)
{
    write_MonitorFrameCount(self, &(MonitorFrameCount){.frames = frames});
}
