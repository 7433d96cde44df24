#include "vcan/relay.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

enum { HEADER_SIZE = offsetof(cf_relay_packet, data), STREAMS = 3 };

/* User-Mode Linux never reads a line again once its 4 KiB buffer has been nearly full. */
enum { INPUT_PACKET_SIZE = 3072 };

/* A failure shows at the next read, as a cut line. */
void cf_relay_send(const cf_relay *self, cf_relay_kind kind, int about, const void *data,
                   size_t size)
{
    cf_relay_packet packet = {(uint8_t)kind, (uint8_t)about, (uint16_t)size, {0}};
    if (size)
        memcpy(packet.data, data, size);
    for (size_t done = 0; done < HEADER_SIZE + size;) {
        const ssize_t count = write(self->line, (char *)&packet + done, HEADER_SIZE + size - done);
        if (count <= 0)
            return;
        done += (size_t)count;
    }
}

static bool read_exactly(int line, void *bytes, size_t size)
{
    for (size_t done = 0; done < size;) {
        const ssize_t count = read(line, (char *)bytes + done, size - done);
        if (count <= 0)
            return false;
        done += (size_t)count;
    }
    return true;
}

/* The host's own standard streams stay open, for its messages. */
static void close_stream(cf_relay_stream *stream)
{
    if (stream->fd > STDERR_FILENO)
        close(stream->fd);
    stream->fd = -1;
}

static void move(cf_relay *self, int number)
{
    cf_relay_stream *stream = &self->streams[number];
    cf_relay_packet *held = &stream->held;
    const ssize_t count =
        stream->outgoing
            ? read(stream->fd, held->data,
                   number == STDIN_FILENO ? INPUT_PACKET_SIZE : sizeof held->data)
            : write(stream->fd, held->data + stream->written, held->size - stream->written);
    if (count < 0 && errno == EAGAIN)
        return;
    if (count <= 0) {
        if (!stream->outgoing && errno != EPIPE)
            self->write_error = errno;
        close_stream(stream);
        cf_relay_send(self, CF_RELAY_CLOSED, number, NULL, 0);
    } else if (stream->outgoing) {
        stream->busy = true;
        cf_relay_send(self, CF_RELAY_DATA, number, held->data, (size_t)count);
    } else if ((stream->written += (size_t)count) == held->size) {
        stream->busy = false;
        cf_relay_send(self, CF_RELAY_TAKEN, number, NULL, 0);
    }
}

static cf_relay_event receive(cf_relay *self, cf_relay_packet *packet)
{
    if (!read_exactly(self->line, packet, HEADER_SIZE) || packet->size > sizeof packet->data ||
        !read_exactly(self->line, packet->data, packet->size))
        return CF_RELAY_CUT;
    if (packet->kind < CF_RELAY_DATA)
        return CF_RELAY_ORDER;
    if (packet->about >= STREAMS)
        return CF_RELAY_CUT;

    cf_relay_stream *stream = &self->streams[packet->about];
    stream->busy = packet->kind == CF_RELAY_DATA;
    if (packet->kind == CF_RELAY_DATA) {
        stream->held = *packet;
        stream->written = 0;
    } else if (packet->kind == CF_RELAY_CLOSED) {
        close_stream(stream);
    }
    return CF_RELAY_NOTHING;
}

cf_relay_event cf_relay_step(cf_relay *self, int other, int timeout_ms, cf_relay_packet *order)
{
    struct pollfd events[STREAMS + 2] = {[STREAMS] = {self->line, POLLIN, 0}, {other, POLLIN, 0}};
    for (int i = 0; i < STREAMS; i++) {
        const cf_relay_stream *stream = &self->streams[i];
        events[i].fd = stream->outgoing != stream->busy ? stream->fd : -1;
        events[i].events = stream->outgoing ? POLLIN : POLLOUT;
    }
    if (poll(events, STREAMS + 2, timeout_ms) <= 0)
        return CF_RELAY_NOTHING;
    if (events[STREAMS + 1].revents)
        return CF_RELAY_OTHER;
    for (int i = 0; i < STREAMS; i++)
        if (events[i].revents)
            move(self, i);
    return events[STREAMS].revents ? receive(self, order) : CF_RELAY_NOTHING;
}
