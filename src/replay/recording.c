/* A line of a trace is a time, a mark and the rest: "  1.234 > 01 11 C0 2C". Only its notes are
 * translated, and none of those is needed. */
#include "replay/recording.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "driver/trim/trim.h"
#include "link/frame/pdu.h"
#include "link/frame/teplocom.h"
#include "os/charset.h"
#include "os/file.h"
#include "util/i18n.h"
#include "util/text.h"

#define TRACE_BYTES_MAX (64 << 20) /* over 6 hours of traffic at 9600 baud */
#define METERS_MAX 1024

const enum framing recording_framings[RECORDING_FRAMING_COUNT] = {
    FRAMING_TCP,         FRAMING_ASCII,     FRAMING_RTU,       FRAMING_TEPLOCOM,
    FRAMING_VZLET_RELAY, FRAMING_VZLET_485, FRAMING_VZLET_232,
};

struct wire {
    uint8_t bytes[FRAME_WIRE_MAX];
    size_t count; /* 0 for a secret exchange, whose bytes the trace hides */
};

struct reader {
    struct recording *recording;
    struct route route; /* only its line is known */
    struct wire request;
    bool waiting; /* for that request's reply */
};

bool recording_same_meter(const struct route *left, const struct route *right)
{
    return left->line.baud == right->line.baud && left->line.parity == right->line.parity &&
           left->framing == right->framing && left->address == right->address;
}

bool recording_parse_request(struct route *route, const uint8_t *bytes, size_t count,
                             struct frame *out)
{
    size_t length = 0;
    *out = (struct frame){0};
    enum frame_state state = framer_for(route->framing)->parse_request(bytes, count, out, &length);
    route->address = out->address;
    return state == FRAME_WHOLE && length == count;
}

static bool moves_cursor(const struct frame *request, enum trim_cursor move)
{
    return request->pdu[0] == PDU_READ_INPUT && request->size == 5 &&
           pdu_word(request->pdu + 1) == move &&
           pdu_word(request->pdu + 3) == TRIM_RECORD_REGISTERS;
}

bool recording_steps_cursor(const struct frame *request)
{
    return moves_cursor(request, TRIM_PREVIOUS) || moves_cursor(request, TRIM_NEXT);
}

/* The type comes first, since the date and the list have their meaning under it. */
static void note_selection(struct recording *recording, const struct frame *request)
{
    unsigned address = pdu_word(request->pdu + 1);
    size_t index = address == TEPLOCOM_TYPE ? 0 : address == TEPLOCOM_LIST ? 1 : 2;
    for (size_t i = 0; i < COUNT_OF(recording->selections); i++)
        if (i == index || index == 0)
            strbuf_clear(&recording->selections[i]);
    text_hex(&recording->selections[index], request->pdu, request->size);
}

/* How many of the selections the answer depends on. */
static size_t selections_behind(const struct frame *request)
{
    unsigned address = pdu_word(request->pdu + 1);
    if (request->pdu[0] == PDU_WRITE_REGISTERS)
        return address == TEPLOCOM_DATE;
    return address == TEPLOCOM_SERVICE || address == TEPLOCOM_DATES || address == TEPLOCOM_DATE ? 0
                                                                                                : 3;
}

void recording_note_outcome(struct recording *recording, enum framing framing,
                            const struct frame *request, const struct frame *reply)
{
    if (framing == FRAMING_TEPLOCOM && request->pdu[0] == PDU_WRITE_REGISTERS)
        note_selection(recording, request);
    if (!recording_steps_cursor(request) && !moves_cursor(request, TRIM_NEWEST) &&
        !moves_cursor(request, TRIM_OLDEST))
        return;
    strbuf_clear(&recording->cursor);
    if (reply)
        text_hex(&recording->cursor, reply->pdu, reply->size);
}

static const uint8_t *keep_pdu(struct recording *recording, const struct frame *frame)
{
    return memcpy(arena_alloc(&recording->arena, frame->size, 1), frame->pdu, frame->size);
}

struct question *recording_question(struct recording *recording, const struct route *route,
                                    const struct frame *request)
{
    struct strbuf key = {0};
    strbuf_printf(&key, "%d %d %d %d %s:", route->line.baud, route->line.parity, route->framing,
                  route->address,
                  recording_steps_cursor(request) ? strbuf_text(&recording->cursor) : "");
    for (size_t i = 0; route->framing == FRAMING_TEPLOCOM && i < selections_behind(request); i++)
        strbuf_printf(&key, "%s:", strbuf_text(&recording->selections[i]));
    text_hex(&key, request->pdu, request->size);
    struct question *question = strmap_get(&recording->by_key, strbuf_text(&key));
    if (!question) {
        question = arena_alloc(&recording->arena, 1, sizeof *question);
        *question = (struct question){*route, keep_pdu(recording, request), .size = request->size};
        strmap_put(&recording->by_key, arena_strdup(&recording->arena, key.data), question);
        recording->questions =
            mem_grow(recording->questions, recording->question_count, sizeof question);
        recording->questions[recording->question_count++] = question;
    }
    strbuf_free(&key);
    return question;
}

static bool count_reply(struct recording *recording, const struct route *route)
{
    size_t i = 0;
    while (i < recording->meter_count && !recording_same_meter(&recording->meters[i].route, route))
        i++;
    if (i == METERS_MAX)
        return false;
    if (i == recording->meter_count) {
        recording->meters = mem_grow(recording->meters, i, sizeof *recording->meters);
        recording->meters[recording->meter_count++].route = *route;
    }
    recording->meters[i].reply_count++;
    return true;
}

static bool parse_reply(enum framing framing, const struct frame *request, const struct wire *wire,
                        struct frame *out)
{
    const struct framer *framer = framer_for(framing);
    size_t length = 0;
    return framer->parse_reply(wire->bytes, wire->count, request, out, &length) == FRAME_WHOLE &&
           length == wire->count && framer->answers(request, out) &&
           (out->address == request->address || out->address == 0 || request->address == 0);
}

/* A trace does not name its framings. Each exchange has the one in which both halves are valid. */
static const char *take_reply(struct reader *reader, const struct wire *wire)
{
    struct recording *recording = reader->recording;
    if (!reader->waiting)
        return _("this reply has no request before it");
    reader->waiting = false;
    if (!reader->request.count || !wire->count)
        return NULL;
    for (size_t i = 0; i < RECORDING_FRAMING_COUNT; i++) {
        struct route route = {reader->route.line, .framing = recording_framings[i]};
        struct frame request, reply;
        if (!recording_parse_request(&route, reader->request.bytes, reader->request.count,
                                     &request) ||
            !parse_reply(route.framing, &request, wire, &reply))
            continue;
        struct question *question = recording_question(recording, &route, &request);
        question->recorded = true;
        question->replies = arena_grow(&recording->arena, question->replies, question->reply_count,
                                       sizeof *question->replies);
        question->replies[question->reply_count++] =
            (struct recorded_reply){reply.address, keep_pdu(recording, &reply), reply.size};
        recording_note_outcome(recording, route.framing, &request, &reply);
        return count_reply(recording, &route) ? NULL : _("more meters answer than a line can hold");
    }
    return _("this reply is cut short or altered, or does not suit its request");
}

/* With no reply to decide, the request counts in each framing in which it is valid. */
static void take_silence(struct reader *reader)
{
    for (size_t i = 0; reader->waiting && reader->request.count && i < RECORDING_FRAMING_COUNT;
         i++) {
        struct route route = {reader->route.line, .framing = recording_framings[i]};
        struct frame request;
        if (!recording_parse_request(&route, reader->request.bytes, reader->request.count,
                                     &request))
            continue;
        recording_question(reader->recording, &route, &request)->recorded = true;
        recording_note_outcome(reader->recording, route.framing, &request, NULL);
    }
    reader->waiting = false;
}

static const char *take_request(struct reader *reader, const struct wire *wire)
{
    take_silence(reader);
    reader->request = *wire;
    reader->waiting = true;
    for (size_t i = 0; i < RECORDING_FRAMING_COUNT; i++) {
        struct route route = {.framing = recording_framings[i]};
        struct frame request;
        if (!wire->count || recording_parse_request(&route, wire->bytes, wire->count, &request))
            return NULL;
    }
    return _("this request is cut short or altered");
}

/* New line settings are the note "4800 8N1". */
static void take_note(struct reader *reader, const char *note)
{
    char *format = NULL;
    int64_t baud = strtoll(note, &format, 10);
    struct route route = reader->route;
    if (baud <= 0 || baud > INT32_MAX ||
        !line_format_parse(format + strspn(format, " \t"), &route.line))
        return;
    take_silence(reader);
    route.line.baud = (int)baud;
    reader->route = route;
}

static bool says_hidden(const char *text)
{
    return strstr(text, " hidden") || strstr(text, "скрыт");
}

static bool parse_bytes(const char *text, struct wire *out)
{
    for (out->count = 0; *text; text += 2 + strspn(text + 2, " \t")) {
        if (!isxdigit((unsigned char)text[0]) || !isxdigit((unsigned char)text[1]) ||
            out->count == sizeof out->bytes)
            return false;
        out->bytes[out->count++] = (uint8_t)strtoull((char[]){text[0], text[1], '\0'}, NULL, 16);
    }
    return out->count > 0;
}

/* Returns what is wrong with the line, or NULL. Discarded bytes, marked "?", are passed over. */
static const char *take_line(struct reader *reader, char *line)
{
    char *mark = line + strspn(line, "0123456789., \t");
    if (!*line || *mark == '?')
        return NULL;
    if (!*mark || !strchr("#<>", *mark))
        return _("expected a time, one of the marks > < ? #, and bytes or a note");
    const char *rest = text_trim(mark + 1);
    if (*mark == '#') {
        take_note(reader, rest);
        return NULL;
    }
    struct wire wire = {.count = 0};
    if (!says_hidden(rest) && !parse_bytes(rest, &wire))
        return _("expected the bytes of one frame, as in 01 11 C0 2C");
    return *mark == '>' ? take_request(reader, &wire) : take_reply(reader, &wire);
}

static enum status take_text(struct recording *recording, const char *path, char *text,
                             struct error *error)
{
    struct reader reader = {.recording = recording};
    for (int number = 1; *text; number++) {
        char *line = text, *end = text + strcspn(text, "\r\n");
        text = end + (*end != '\0') + (end[0] == '\r' && end[1] == '\n');
        *end = '\0';
        const char *problem = take_line(&reader, text_trim(line));
        if (problem)
            return FAIL(error, STATUS_INVALID,
                        _("%s:%d: %s. Use the file as --trace wrote it, or delete the damaged "
                          "lines."),
                        path, number, problem);
    }
    take_silence(&reader);
    strbuf_clear(&recording->cursor);
    for (size_t i = 0; i < COUNT_OF(recording->selections); i++)
        strbuf_clear(&recording->selections[i]);
    if (!recording->meter_count)
        return FAIL(error, STATUS_INVALID,
                    _("%s holds no reply from a meter, so there is nothing to play back. Record "
                      "another with --trace."),
                    path);
    return STATUS_OK;
}

enum status recording_load(struct recording *recording, const char *path, struct error *error)
{
    uint8_t *bytes = NULL;
    size_t count = 0;
    TRY(file_read(path, TRACE_BYTES_MAX, &bytes, &count, error));
    char *text = text_from_file_bytes(bytes, count);
    free(bytes);
    if (!text)
        return FAIL(error, STATUS_INVALID,
                    _("%s is not a text file. Give a file that --trace wrote, and unpack it if it "
                      "is in an archive."),
                    path);
    enum status status = take_text(recording, path, text, error);
    free(text);
    return status;
}

void recording_free(struct recording *recording)
{
    strbuf_free(&recording->cursor);
    for (size_t i = 0; i < COUNT_OF(recording->selections); i++)
        strbuf_free(&recording->selections[i]);
    strmap_free(&recording->by_key);
    free(recording->questions);
    free(recording->meters);
    arena_free(&recording->arena);
}
