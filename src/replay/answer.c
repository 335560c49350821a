/* Another release, or another command, reads the same registers and records in other blocks. So a
 * block that the trace does not hold as such is put together from those that it does. */
#include "replay/answer.h"

#include <string.h>

#include "link/frame/pdu.h"

#define DATA_AT 2 /* in a reply, after the function and the count of bytes */
#define DATA_MAX (FRAME_PDU_MAX - DATA_AT - 1)

/* The bits, registers or archive slots that a request reads. */
struct block {
    int function;
    unsigned archive;
    size_t first, end;
};

/* A recorded reply, and the block that it holds. */
struct piece {
    const struct recorded_reply *reply;
    struct block block;
    size_t unit_bits;
};

static bool block_of(const uint8_t *pdu, size_t size, struct block *out)
{
    bool slots = pdu[0] == PDU_READ_ARCHIVE && size == 8;
    if (!slots && (pdu[0] < PDU_READ_COILS || pdu[0] > PDU_READ_INPUT || size != 5))
        return false;
    size_t first = pdu_word(pdu + (slots ? 6 : 1));
    *out = (struct block){pdu[0], slots ? pdu_word(pdu + 1) : 0, first, first + pdu_word(pdu + 3)};
    return out->end > first;
}

static const struct recorded_reply *reply_in_turn(const struct question *question, size_t turn)
{
    return &question->replies[turn < question->reply_count ? turn : question->reply_count - 1];
}

/* 0 for a refusal, and for a reply whose size does not suit the block. */
static size_t unit_bits_of(const struct block *block, const struct recorded_reply *reply)
{
    size_t count = block->end - block->first;
    if (reply->pdu[0] != block->function || reply->size < DATA_AT)
        return 0;
    if (block->function <= PDU_READ_DISCRETE)
        return reply->size - DATA_AT == (count + 7) / 8;
    return (reply->size - DATA_AT) % count ? 0 : (reply->size - DATA_AT) / count * 8;
}

/* The recorded block that holds unit `at` and reaches furthest, so that as few replies as possible
 * are joined. Its reply is NULL if there is none. */
static struct piece find_piece(const struct recording *recording, const struct question *asked,
                               const struct block *wanted, size_t at)
{
    struct piece best = {.block.end = at};
    for (size_t i = 0; i < recording->question_count && best.block.end < wanted->end; i++) {
        const struct question *question = recording->questions[i];
        struct piece piece;
        if (!question->reply_count || !recording_same_meter(&question->route, &asked->route) ||
            !block_of(question->pdu, question->size, &piece.block) ||
            piece.block.function != wanted->function || piece.block.archive != wanted->archive ||
            piece.block.first > at || piece.block.end <= best.block.end)
            continue;
        piece.reply = reply_in_turn(question, asked->asked);
        piece.unit_bits = unit_bits_of(&piece.block, piece.reply);
        if (piece.unit_bits)
            best = piece;
    }
    return best;
}

static void copy_bits(uint8_t *to, size_t to_bit, const uint8_t *from, size_t from_bit,
                      size_t count)
{
    for (; count > 0; count--, to_bit++, from_bit++)
        to[to_bit / 8] |= (uint8_t)((from[from_bit / 8] >> from_bit % 8 & 1) << to_bit % 8);
}

static bool assemble(const struct recording *recording, const struct question *question,
                     struct frame *reply)
{
    struct block wanted;
    if (!framer_for(question->route.framing)->exception ||
        question->route.framing == FRAMING_TEPLOCOM ||
        !block_of(question->pdu, question->size, &wanted))
        return false;
    *reply = (struct frame){.pdu = {(uint8_t)wanted.function}};
    size_t bits = 0;
    for (size_t at = wanted.first; at < wanted.end;) {
        struct piece piece = find_piece(recording, question, &wanted, at);
        if (!piece.reply)
            return false;
        size_t end = piece.block.end < wanted.end ? piece.block.end : wanted.end;
        size_t count = (end - at) * piece.unit_bits;
        if (bits + count > (size_t)DATA_MAX * 8)
            return false;
        copy_bits(reply->pdu + DATA_AT, bits, piece.reply->pdu + DATA_AT,
                  (at - piece.block.first) * piece.unit_bits, count);
        reply->address = piece.reply->address;
        bits += count;
        at = end;
    }
    reply->pdu[1] = (uint8_t)((bits + 7) / 8);
    reply->size = DATA_AT + reply->pdu[1];
    return true;
}

enum answer answer_request(struct recording *recording, const struct route *route,
                           const struct frame *request, struct frame *reply)
{
    struct question *question = recording_question(recording, route, request);
    enum answer answer = question->recorded ? ANSWER_SILENCE : ANSWER_LACKING;
    if (question->reply_count) {
        const struct recorded_reply *recorded = reply_in_turn(question, question->asked);
        *reply = (struct frame){.address = recorded->address, .size = recorded->size};
        memcpy(reply->pdu, recorded->pdu, recorded->size);
        answer = ANSWER_GIVEN;
    } else if (!recording_steps_cursor(request) && assemble(recording, question, reply)) {
        answer = ANSWER_GIVEN;
    }
    question->asked++;
    recording_note_outcome(recording, route->framing, request,
                           answer == ANSWER_GIVEN ? reply : NULL);
    return answer;
}
