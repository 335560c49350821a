#include "link/frame/pdu.h"

#include <string.h>

/* A function and two 16-bit fields: a read request, and the confirmation of any write. */
#define TWO_FIELDS 5
#define READ_FENCE_COUNT_MAX 3

unsigned pdu_word(const uint8_t *bytes)
{
    return (unsigned)bytes[0] << 8 | bytes[1];
}

void pdu_put_word(uint8_t *bytes, unsigned word)
{
    bytes[0] = (uint8_t)(word >> 8);
    bytes[1] = (uint8_t)word;
}

static size_t counted_size(const uint8_t *pdu, size_t known, size_t count_at)
{
    return count_at + 1 + (known > count_at ? pdu[count_at] : 0);
}

size_t pdu_request_size(const uint8_t *pdu, size_t known)
{
    switch (pdu[0]) {
    case PDU_READ_COILS:
    case PDU_READ_DISCRETE:
    case PDU_READ_HOLDING:
    case PDU_READ_INPUT:
    case PDU_WRITE_COIL:
    case PDU_WRITE_REGISTER:
    case PDU_DIAGNOSTICS:
        return TWO_FIELDS;
    case PDU_READ_STATUS:
    case PDU_IDENTIFY:
        return 1;
    case PDU_WRITE_COILS:
    case PDU_WRITE_REGISTERS:
        return counted_size(pdu, known, TWO_FIELDS);
    case PDU_READ_FILE:
        return counted_size(pdu, known, 1);
    case PDU_READ_ARCHIVE:
        /* The sixth byte chooses between a six-byte time and a two-byte index. */
        return known > TWO_FIELDS && pdu[TWO_FIELDS] == 1 ? 12 : 8;
    case PDU_WRITE_READ:
        return PDU_WRITE_READ_HEAD + (known >= PDU_WRITE_READ_HEAD ? pdu_word(pdu + 9) : 0);
    default:
        return 0;
    }
}

bool pdu_is_write(const uint8_t *pdu)
{
    return pdu[0] == PDU_WRITE_COIL || pdu[0] == PDU_WRITE_REGISTER || pdu[0] == PDU_WRITE_COILS ||
           pdu[0] == PDU_WRITE_REGISTERS || pdu[0] == PDU_WRITE_READ;
}

size_t pdu_reply_size(const uint8_t *pdu, size_t known, const struct frame *request)
{
    if (pdu[0] == PDU_WRITE_READ)
        return PDU_WRITE_READ_REPLY_HEAD + (known > 2 ? pdu_word(pdu + 1) : 0);
    if ((pdu[0] & PDU_EXCEPTION_FLAG) || pdu[0] == PDU_READ_STATUS)
        return 2;
    if (pdu[0] == PDU_DIAGNOSTICS)
        return request->pdu[0] == PDU_DIAGNOSTICS ? request->size : TWO_FIELDS;
    return pdu_is_write(pdu) ? TWO_FIELDS : counted_size(pdu, known, 1);
}

/* The bytes that every normal reply to this request starts with. Returns their count. */
static size_t reply_head(const struct frame *request, uint8_t head[TWO_FIELDS])
{
    memcpy(head, request->pdu, TWO_FIELDS);
    if (request->size < TWO_FIELDS)
        return 1;
    unsigned count = pdu_word(request->pdu + 3);
    switch (request->pdu[0]) {
    case PDU_READ_COILS:
    case PDU_READ_DISCRETE:
        head[1] = (uint8_t)((count + 7) / 8);
        return 2;
    case PDU_READ_HOLDING:
    case PDU_READ_INPUT:
        head[1] = (uint8_t)(count * 2);
        return 2;
    case PDU_DIAGNOSTICS:
        return 3;
    case PDU_WRITE_READ:
        pdu_put_word(head + 1, count * 2);
        memcpy(head + 3, request->pdu + PDU_WRITE_READ_HEAD - 2, 2);
        return PDU_WRITE_READ_REPLY_HEAD;
    default:
        return pdu_is_write(request->pdu) ? TWO_FIELDS : 1;
    }
}

static bool start_alike(const uint8_t *left, size_t left_size, const uint8_t *right,
                        size_t right_size)
{
    return memcmp(left, right, left_size < right_size ? left_size : right_size) == 0;
}

bool pdu_may_be_long_refusal(const struct frame *reply)
{
    return reply->size > 0 && reply->pdu[0] == (PDU_WRITE_READ | PDU_EXCEPTION_FLAG);
}

bool pdu_answers(const struct frame *request, const struct frame *reply)
{
    if (reply->size > 0 && reply->pdu[0] == (request->pdu[0] | PDU_EXCEPTION_FLAG))
        return !pdu_may_be_long_refusal(reply) || reply->size < PDU_WRITE_READ_REPLY_HEAD ||
               pdu_word(reply->pdu + 3) == pdu_word(request->pdu + PDU_WRITE_READ_HEAD - 2);
    /* The echo of this request has the form of a reply, but no reply has its odd byte count. */
    if (request->pdu[0] == PDU_READ_FILE && reply->size == request->size &&
        memcmp(reply->pdu, request->pdu, request->size) == 0)
        return false;
    uint8_t head[TWO_FIELDS];
    size_t size = reply_head(request, head);
    return start_alike(head, size, reply->pdu, reply->size);
}

bool pdu_confusable(const struct frame *left, const struct frame *right)
{
    uint8_t left_head[TWO_FIELDS];
    uint8_t right_head[TWO_FIELDS];
    size_t left_size = reply_head(left, left_head);
    size_t right_size = reply_head(right, right_head);
    return start_alike(left_head, left_size, right_head, right_size);
}

/* A meter that is identified by a read is fenced by the first registers of that read, in a count
 * that gives the reply a length of its own. */
bool pdu_vary_fence(struct frame *fence, unsigned variant)
{
    /* A meter that was asked for a pair may take nothing but pairs. */
    unsigned step = pdu_word(fence->pdu + 3) == 2 ? 2 : 1;
    pdu_put_word(fence->pdu + 3, step * (variant + 1));
    return variant < READ_FENCE_COUNT_MAX &&
           (fence->pdu[0] == PDU_READ_HOLDING || fence->pdu[0] == PDU_READ_INPUT);
}

int pdu_exception(const struct frame *reply)
{
    return reply->size >= 2 && (reply->pdu[0] & PDU_EXCEPTION_FLAG) ? reply->pdu[1] : -1;
}
