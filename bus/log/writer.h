/* Writing frames as candump -L text, Vector ASC, or pcap for Wireshark. */
#ifndef CF_BUS_LOG_WRITER_H
#define CF_BUS_LOG_WRITER_H

#include "bus/log/log.h"

typedef enum { CF_WRITE_CANDUMP, CF_WRITE_ASC, CF_WRITE_PCAP } cf_log_output;

/* Start it as {.stream, .output}. Failed writes show in the stream's error flag. */
typedef struct {
    FILE *stream;
    cf_log_output output;
    bool started;
    int64_t origin_us;
    unsigned asc_channels[CF_LOG_MAX_CHANNELS]; /* by the entry's channel; 0 until it appears */
} cf_log_writer;

/* `interface` has at most CF_LOG_MAX_CHANNEL_NAME bytes. False, with nothing written, if the
 * format cannot hold the entry's time: pcap has none before 1970 or after 2106. */
bool cf_log_writer_add(cf_log_writer *self, const cf_log_entry *entry, const char *interface);
/* The ASC channel of an interface, if a reader would give that another name; or else 0. */
unsigned cf_log_writer_renumbers(const cf_log_writer *self, unsigned channel,
                                 const char *interface);
void cf_log_writer_finish(cf_log_writer *self);

/* To the nearest microsecond, halves away from zero. */
static inline int64_t cf_log_time_us(const cf_log_entry *entry)
{
    return (entry->time_ns + (entry->time_ns < 0 ? -500 : 500)) / 1000;
}

#endif
