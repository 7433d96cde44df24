/* Shell globs that stand for messages. */
#ifndef CF_BUS_POLICY_PATTERN_H
#define CF_BUS_POLICY_PATTERN_H

#include "bus/policy/network.h"

bool cf_is_pattern(const char *text);

/* Whether the pattern fits the message's name, with or without "BUS." before it. One that begins
 * with a digit, ? or [ may also fit its identifier as candump prints it, in either case. */
bool cf_topic_matches(const cf_topic *self, const cf_network *network, const char *pattern);

#endif
