/* A message's `secoc`. No error here quotes the scenario's text, as a slip can put a key anywhere
 * in it. */
#include "runner/scenario/loader.h"

#include <string.h>

#include "base/encoding.h"
#include "base/file.h"
#include "bus/hex.h"
#include "bus/policy/secoc.h"

enum { KEY_DIGITS = 2 * CF_SECOC_KEY_SIZE, MAX_KEY_FILE = 4096 };

static bool parse_key(const char *text, uint8_t *key)
{
    return strspn(text, "0123456789ABCDEFabcdef") == KEY_DIGITS &&
           cf_hex_parse(text, key, CF_SECOC_KEY_SIZE) == CF_SECOC_KEY_SIZE;
}

static bool read_key_file(cf_loader *self, const cf_yaml *node, uint8_t *key)
{
    cf_diag unshown = {0};
    cf_loader quiet = *self;
    quiet.diag = &unshown;
    cf_text text = {0};
    cf_text_add(&text, "", 0);
    const char *path = cf_load_path(&quiet, node);
    const bool is_read = path && cf_file_read(path, MAX_KEY_FILE, &text, &unshown) == CF_OK;
    cf_encoding_to_utf8(&text);
    const bool is_key = is_read && parse_key(text.bytes, key);
    cf_text_free(&text);
    cf_diag_free(&unshown);
    if (!is_read)
        return cf_load_error(self, node,
                             "cannot read this key file; paths start from the scenario's folder");
    return is_key || cf_load_error(self, node, "this file holds no key; write 32 hex digits in it");
}

static bool load_key(cf_loader *self, const cf_yaml *node, uint8_t *key)
{
    const cf_yaml *text = cf_yaml_get(node, "key"), *file = cf_yaml_get(node, "key_file");
    if (!text == !file || node->count != (cf_yaml_get(node, "data_id") ? 2 : 1))
        return cf_load_error(self, node,
                             "'secoc' takes one of 'key' and 'key_file', and may have a 'data_id'; "
                             "write it like {key_file: brake.key, data_id: 0x123}");
    if (file)
        return read_key_file(self, file, key);
    return parse_key(text->text, key) ||
           cf_load_error(self, text, "this is not a key; write 32 hex digits, without 0x");
}

static bool load_data_id(cf_loader *self, const cf_yaml *node, uint16_t *data_id)
{
    uint64_t value = *data_id;
    if (node && (!cf_parse_whole(node->text, &value) || value > UINT16_MAX))
        return cf_load_error(self, node, "this is not a data_id; write a number up to 0xFFFF");
    *data_id = (uint16_t)value;
    return true;
}

static void check_unique(cf_loader *self, const cf_yaml *node, const cf_secoc *secoc)
{
    for (size_t i = 0; i < self->network->topic_count; i++) {
        const cf_secoc *other = self->topics[i]->secoc;
        if (other && other->data_id == secoc->data_id &&
            !memcmp(other->key, secoc->key, sizeof secoc->key)) {
            cf_load_error(self, node,
                          "%s has this key and data_id too, so its frames could pass for this "
                          "message's; give another data_id",
                          self->topics[i]->full_name);
            return;
        }
    }
}

void cf_load_secoc(cf_loader *self, const cf_yaml *node, cf_topic *topic)
{
    if (!node)
        return;
    const cf_message *message = &topic->message;
    cf_secoc *secoc = CF_ARENA_NEW(self->arena, cf_secoc, 1);
    secoc->data_id = (uint16_t)message->id;
    if (!load_key(self, node, secoc->key) ||
        !load_data_id(self, cf_yaml_get(node, "data_id"), &secoc->data_id))
        return;
    check_unique(self, node, secoc);

    const bool is_fd = message->flags & CF_FRAME_FD;
    const int room = is_fd ? CF_FD_MAX_LENGTH : CF_CLASSIC_MAX_LENGTH;
    if (message->length + CF_SECOC_SIZE > room) {
        cf_load_error(self, node,
                      "'%s' has %u bytes and SecOC needs %d more, but the frame holds %d; shorten "
                      "it%s",
                      message->name, message->length, CF_SECOC_SIZE, room,
                      is_fd ? "" : ", or add fd: true");
        return;
    }
    topic->secoc = secoc;
    topic->is_reworked = true;
    cf_loader_stop_carrying(self, topic, node, "authentication");
}
