/* One operation forwards one packet. A round has one for each phase, sender and receiver. */
#define IFC_STARTER
#include "../bus.h"

#include "starter.h"

/* The policy, spelt out: a row for each sender, and in it a y for each node that may hear it. */
static const char *const may_hear[BUS_PHASES][BUS_NODES] = {
    {"yyyyy", "yyyyy", "--yyy", "---yy", "----y"},
    {"yyyyy", "-y-yy", "--yyy", "---yy", "----y"},
};

typedef struct {
    bus_packet packet;
    bool permitted;
} offer;

static offer offers[BUS_PHASES * BUS_NODES * BUS_NODES];
static uint32_t offer_count;
static uint8_t last_heard[BUS_NODES];

const size_t workload_held_bytes = sizeof(ifc_context) + sizeof(bus_packet);

static bus_packet make_packet(uint8_t phase, uint8_t from, uint8_t to, uint8_t data)
{
    bus_packet packet = {.phase = phase, .from = from, .to = to};
    ifc_import(&packet.data, bus_labels[phase % BUS_PHASES][from % BUS_NODES], &data);
    return packet;
}

void workload_start(uint32_t seed, bool permitted_only)
{
    bus_start(new_context());
    for (unsigned route = 0; route < BUS_PHASES * BUS_NODES * BUS_NODES; route++) {
        const uint8_t phase = (uint8_t)(route / (BUS_NODES * BUS_NODES));
        const uint8_t from = (uint8_t)(route / BUS_NODES % BUS_NODES);
        const uint8_t to = (uint8_t)(route % BUS_NODES), data = (uint8_t)(seed + route);
        const bool permitted = may_hear[phase][from][to] == 'y';
        if (permitted)
            last_heard[to] = data;
        if (permitted || !permitted_only)
            offers[offer_count++] = (offer){make_packet(phase, from, to, data), permitted};
    }
}

static inline void forward(const offer *next)
{
    EXPECT(bus_forward(new_context(), &next->packet) == next->permitted,
           next->permitted ? "a permitted packet was refused" : "a forbidden packet was forwarded");
}

uint32_t workload_run(uint32_t rounds)
{
    const offer *end = offers + offer_count;
    for (uint32_t round = 0; round < rounds; round++)
        for (const offer *next = offers; next < end; next++)
            forward(next);
    return rounds * offer_count;
}

static void expect_mailboxes(void)
{
    for (unsigned node = 0; node < BUS_NODES; node++)
        EXPECT(bus_receive(new_context(), (uint8_t)node) == last_heard[node], "a mailbox is wrong");
}

const char *workload_check(void)
{
    expect_mailboxes();
    for (const offer *next = offers; next < offers + offer_count; next++) {
        forward(next);
        if (next->permitted)
            ifc_export(&next->packet.data, &last_heard[next->packet.to]);
        expect_mailboxes();
    }
    const bus_packet lost[] = {make_packet(BUS_PHASES, BUS_PEDALS, BUS_RECORDER, 1),
                               make_packet(BUS_DRIVING, BUS_NODES, BUS_RECORDER, 2),
                               make_packet(BUS_DRIVING, BUS_PEDALS, BUS_NODES, 3)};
    for (size_t i = 0; i < sizeof lost / sizeof *lost; i++)
        EXPECT(!bus_forward(new_context(), &lost[i]), "a packet without a route was forwarded");
    expect_mailboxes();
    return first_fault;
}
