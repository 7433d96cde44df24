#include "bus/hex.h"

#include <ctype.h>
#include <string.h>

size_t cf_hex_parse(const char *text, uint8_t *bytes, size_t capacity)
{
    text += strspn(text, " \t\r\n");
    if (text[0] == '0' && (text[1] == 'x' || text[1] == 'X'))
        text += 2;
    size_t count = 0;
    for (; *text; text++) {
        if (isspace((unsigned char)*text))
            continue;
        const unsigned digit = cf_hex_digit(*text);
        if (digit > 15 || count == 2 * capacity)
            return 0;
        bytes[count / 2] = (uint8_t)(count % 2 ? bytes[count / 2] | digit : digit << 4);
        count++;
    }
    return count % 2 ? 0 : count / 2;
}
