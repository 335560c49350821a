/* A recursive-descent parser for conf/expr.h. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "conf/expr_node.h"
#include "util/i18n.h"
#include "util/number.h"

/* a + b + c + ... has no brackets, yet each term makes the tree higher. */
#define HEIGHT_MAX (EXPR_DEPTH_MAX * 4)
#define MANY 1024

struct parser {
    struct arena *arena;
    const char *at;
    const struct expr_names *names;
    struct expr *expr;
    int depth;
    int calls; /* that are open, and so take a comma for the end of an argument */
    struct error *error;
};

/* Longer signs stand before the shorter ones that they start with. */
static const struct {
    const char *sign;
    int precedence;
    enum operation operation;
} operators[] = {
    {"||", 1, OP_OR},
    {"&&", 2, OP_AND},
    {"==", 3, OP_EQUAL},
    {"!=", 3, OP_UNEQUAL},
    {"<=", 4, OP_LESS_EQUAL},
    {"<", 4, OP_LESS},
    {">=", 4, OP_GREATER_EQUAL},
    {">", 4, OP_GREATER},
    {"+", 5, OP_ADD},
    {"-", 5, OP_SUBTRACT},
    {"*", 6, OP_MULTIPLY},
    {"/", 6, OP_DIVIDE},
    {"%", 6, OP_REMAINDER},
};

static const struct function {
    const char *name;
    enum operation operation;
    size_t fewest, most;
} functions[] = {
    {"min", OP_MIN, 1, MANY},
    {"max", OP_MAX, 1, MANY},
    {"abs", OP_ABS, 1, 1},
    {"round", OP_ROUND, 1, 1},
    {"floor", OP_FLOOR, 1, 1},
    {"sqrt", OP_SQRT, 1, 1},
    {"pow", OP_POW, 2, 2},
    {"sin", OP_SIN, 1, 1},
    {"bit", OP_BIT, 2, 2},
    {"bits", OP_BITS, 3, 3},
    {"pick", OP_PICK, 2, MANY},
    {"known", OP_KNOWN, 1, 1},
    {"fixed", OP_FIXED, 2, 2},
    {"contains", OP_CONTAINS, 2, 2},
    {"text", OP_DISPLAY, 1, 1},
    {"lang", OP_LANG, 2, 2},
    {"enthalpy", OP_ENTHALPY, 2, 2},
    {"density", OP_DENSITY, 2, 2},
    {"next_month", OP_NEXT_MONTH, 1, 1},
};

/* Each parsing function returns NULL once it has set the error. */
#define REFUSE(parser, ...) (error_format((parser)->error, __VA_ARGS__), NULL)

static const struct expr_node *parse_choice(struct parser *parser);

/* The bytes that the sign takes, if it comes next; else 0. */
static size_t next_is(struct parser *parser, const char *sign)
{
    while (*parser->at == ' ')
        parser->at++;
    if (*sign == '-')
        return number_minus_length(parser->at);
    if (*parser->at != *sign)
        return 0;
    return strncmp(parser->at, sign, strlen(sign)) == 0 ? strlen(sign) : 0;
}

static bool take(struct parser *parser, const char *sign)
{
    size_t length = next_is(parser, sign);
    parser->at += length;
    return length > 0;
}

static const struct expr_node *unexpected(struct parser *parser)
{
    if (!*parser->at)
        return REFUSE(parser, _("the expression ends too soon"));
    return REFUSE(parser, _("the expression cannot be understood from \"%s\" on"), parser->at);
}

static const struct expr_node *too_deep(struct parser *parser)
{
    return REFUSE(parser, _("the expression is nested deeper than the limit of %d; split it"),
                  EXPR_DEPTH_MAX);
}

static struct expr_node *new_node(struct parser *parser, struct expr_node node)
{
    return memcpy(arena_alloc(parser->arena, 1, sizeof node), &node, sizeof node);
}

static const struct expr_node *new_call(struct parser *parser, enum operation operation,
                                        const struct expr_node *const *operands, size_t count)
{
    struct expr_node node = {.operation = operation, .count = count};
    node.operands = arena_alloc(parser->arena, count, sizeof *node.operands);
    for (size_t i = 0; i < count; i++) {
        if (!operands[i])
            return NULL;
        node.operands[i] = operands[i];
        if (operands[i]->height >= node.height)
            node.height = operands[i]->height + 1;
    }
    return node.height > HEIGHT_MAX ? too_deep(parser) : new_node(parser, node);
}

static const struct expr_node *parse_call(struct parser *parser, const char *name)
{
    const struct function *function = NULL;
    for (size_t i = 0; i < COUNT_OF(functions); i++)
        if (strcmp(functions[i].name, name) == 0)
            function = &functions[i];
    if (!function)
        return REFUSE(parser, _("there is no function %s()"), name);
    const struct expr_node **operands = NULL;
    size_t count = 0;
    parser->calls++;
    do {
        operands = arena_grow(parser->arena, operands, count, sizeof *operands);
        operands[count] = parse_choice(parser);
        if (!operands[count++])
            return NULL;
    } while (take(parser, ","));
    parser->calls--;
    if (!take(parser, ")"))
        return unexpected(parser);
    if (count < function->fewest || count > function->most)
        return REFUSE(parser, _("%s() is given the wrong number of arguments"), name);
    return new_call(parser, function->operation, operands, count);
}

static void note_slot(struct parser *parser, size_t slot)
{
    struct expr *expr = parser->expr;
    for (size_t i = 0; i < expr->slot_count; i++)
        if (expr->slots[i] == slot)
            return;
    expr->slots = arena_grow(parser->arena, expr->slots, expr->slot_count, sizeof *expr->slots);
    expr->slots[expr->slot_count++] = slot;
}

static const struct expr_node *parse_name(struct parser *parser)
{
    char name[VALUE_TEXT_MAX + 1] = "";
    for (size_t i = 0; i < VALUE_TEXT_MAX && (isalnum((unsigned char)*parser->at) ||
                                              *parser->at == '_' || *parser->at == '.');
         i++)
        name[i] = (char)tolower((unsigned char)*parser->at++);
    if (take(parser, "("))
        return parse_call(parser, name);
    struct expr_binding binding = {0};
    if (!parser->names || !parser->names->bind(parser->names->context, name, &binding))
        return REFUSE(parser, _("unknown name \"%s\" in the expression"), name);
    if (binding.constant.kind == VALUE_NUMBER)
        return new_node(parser, (struct expr_node){OP_NUMBER, .number = binding.constant.number});
    if (binding.constant.kind == VALUE_TEXT) {
        const char *text = arena_strdup(parser->arena, binding.constant.text);
        return new_node(parser, (struct expr_node){OP_TEXT, .text = text});
    }
    note_slot(parser, binding.slot);
    return new_node(parser, (struct expr_node){OP_SLOT, .slot = binding.slot});
}

static const struct expr_node *parse_text(struct parser *parser)
{
    const char *end = strchr(parser->at, '\'');
    if (!end)
        return REFUSE(parser, _("a text in the expression has no closing quote"));
    const char *text = arena_strndup(parser->arena, parser->at, (size_t)(end - parser->at));
    parser->at = end + 1;
    return new_node(parser, (struct expr_node){OP_TEXT, .text = text});
}

static const struct expr_node *parse_number(struct parser *parser)
{
    char *end = NULL;
    double number = strtod(parser->at, &end);
    if (!parser->calls && end[0] == ',' && isdigit((unsigned char)end[1])) {
        end += 1 + strspn(end + 1, "0123456789");
        if (!number_parse(arena_strndup(parser->arena, parser->at, (size_t)(end - parser->at)),
                          &number))
            return unexpected(parser);
    }
    parser->at = end;
    return new_node(parser, (struct expr_node){OP_NUMBER, .number = number});
}

static const struct expr_node *parse_primary(struct parser *parser)
{
    if (take(parser, "(")) {
        const struct expr_node *node = parse_choice(parser);
        return !node || take(parser, ")") ? node : unexpected(parser);
    }
    if (take(parser, "'"))
        return parse_text(parser);
    if (isalpha((unsigned char)*parser->at) || *parser->at == '_')
        return parse_name(parser);
    return isdigit((unsigned char)*parser->at) ? parse_number(parser) : unexpected(parser);
}

static const struct expr_node *parse_unary(struct parser *parser)
{
    take(parser, "+");
    bool negate = take(parser, "-");
    if (!negate && !take(parser, "!"))
        return parse_primary(parser);
    const struct expr_node *operand =
        ++parser->depth > EXPR_DEPTH_MAX ? too_deep(parser) : parse_unary(parser);
    parser->depth--;
    return new_call(parser, negate ? OP_NEGATE : OP_NOT, &operand, 1);
}

static const struct expr_node *parse_binary(struct parser *parser, int lowest)
{
    const struct expr_node *left = parse_unary(parser);
    while (left) {
        size_t i = 0;
        while (i < COUNT_OF(operators) && !next_is(parser, operators[i].sign))
            i++;
        if (i == COUNT_OF(operators) || operators[i].precedence < lowest)
            break;
        take(parser, operators[i].sign);
        const struct expr_node *pair[] = {left, parse_binary(parser, operators[i].precedence + 1)};
        left = new_call(parser, operators[i].operation, pair, 2);
    }
    return left;
}

static const struct expr_node *parse_choice(struct parser *parser)
{
    if (++parser->depth > EXPR_DEPTH_MAX)
        return too_deep(parser);
    const struct expr_node *node = parse_binary(parser, 1);
    if (node && take(parser, "?")) {
        const struct expr_node *parts[3] = {node, parse_choice(parser)};
        if (parts[1])
            parts[2] = take(parser, ":") ? parse_choice(parser) : unexpected(parser);
        node = new_call(parser, OP_CHOOSE, parts, 3);
    }
    parser->depth--;
    return node;
}

enum status expr_parse(struct arena *arena, const char *source, const struct expr_names *names,
                       const struct expr **out, struct error *error)
{
    struct parser parser = {arena, source, names, arena_alloc(arena, 1, sizeof **out),
                            .error = error};
    const struct expr_node *root = parse_choice(&parser);
    if (root && *parser.at)
        root = unexpected(&parser);
    parser.expr->root = root;
    *out = root ? parser.expr : NULL;
    return root ? STATUS_OK : STATUS_INVALID;
}

size_t expr_slots(const struct expr *expr, const size_t **slots)
{
    *slots = expr ? expr->slots : NULL;
    return expr ? expr->slot_count : 0;
}
