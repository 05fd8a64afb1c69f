using System.Globalization;

namespace Kalmar;

/// <summary>Reads an equation's text by recursive descent.</summary>
/// <param name="text">The equation.</param>
/// <param name="names">What its names mean.</param>
/// <param name="depth">How deeply the text is nested already, if it is that of a quantity.</param>
internal sealed class ExpressionParser(string text, INames names, int depth = 0)
{
    private static readonly string[] Comparers = ["<=", ">=", "==", "!=", "<", ">", "≤", "≥", "≠"];

    // What people bring from other languages.
    private static readonly (string Slip, string Meant)[] Slips =
    [
        ("=<", "<="),
        ("=>", ">="),
        ("=", "== to compare"),
        ("<>", "!="),
        ("~=", "!="),
        ("&&", "and"),
        ("||", "or"),
        ("%", "mod(x, y)"),
    ];

    private int position;

    public static bool IsName(string name) => name.Length > 0 && StartsName(name[0]) && name.All(ContinuesName);

    /// <summary>The ASCII operator for one pasted from a paper or a word processor.</summary>
    public static char Plain(char symbol) =>
        symbol switch
        {
            '−' or '–' or '‐' or '‑' => '-',
            '×' or '·' or '⋅' or '∗' => '*',
            '÷' => '/',
            _ => symbol,
        };

    /// <summary>Reads the whole text, which must give a number unless it may also be a condition.</summary>
    public Expression Parse(bool mayBeCondition = false)
    {
        Expression whole = Either();
        Peek();
        return position < text.Length ? throw Unexpected("an operator such as + or *")
            : mayBeCondition ? whole
            : Numeric(whole);
    }

    // Surrogates admit the mathematical italic letters that equation editors produce.
    private static bool StartsName(char letter) => char.IsLetter(letter) || letter == '_' || char.IsSurrogate(letter);

    private static bool ContinuesName(char letter) =>
        StartsName(letter)
        || char.IsDigit(letter)
        || letter is >= '₀' and <= '₉'
        || char.GetUnicodeCategory(letter) is UnicodeCategory.NonSpacingMark or UnicodeCategory.SpacingCombiningMark;

    private static Expression Choice(Expression condition, Expression ifSo, Expression otherwise, ReadOnlyMemory<char> source) =>
        new(Operation.If, [new(condition), new(ifSo), new(otherwise)], source) { IsCondition = true };

    private Expression Numeric(Expression part) =>
        part.IsCondition
            ? throw names.Mistake(
                $"{Words.Quote(part.Source.Span)} is true or false, not a number (for a number write if({part.Source}, 1, 0))"
            )
            : part;

    private Expression Logical(Expression part) =>
        part.IsCondition
            ? part
            : throw names.Mistake(
                $"{Words.Quote(part.Source.Span)} is a number where a condition is needed (compare it, as in {part.Source} > 0)"
            );

    private Expression Either() => Joined("or");

    /// <summary>Conditions joined by "or", or by "and". Each is looked at only if those before it leave the answer open.</summary>
    private Expression Joined(string word)
    {
        Peek();
        int start = position;
        Expression result = Next();
        while (TakeWord(word))
        {
            (Expression first, Expression second) = (Logical(result), Logical(Next()));
            result = Limited(
                word == "or" ? Choice(first, Expression.One, second, From(start)) : Choice(first, second, Expression.Zero, From(start))
            );
        }

        return result;

        Expression Next() => word == "or" ? Joined("and") : Negated();
    }

    private Expression Negated()
    {
        Peek();
        int start = position,
            negations = 0;
        while (!names.Declares("not") && TakeWord("not"))
            negations++;
        Expression inner = negations == 0 ? Comparison() : Logical(Comparison());
        return negations % 2 == 0 ? inner : Choice(inner, Expression.Zero, Expression.One, From(start));
    }

    private Expression Comparison()
    {
        Peek();
        int start = position;
        Expression left = Sum();
        if (Comparer() is not { } comparer)
            return left;
        (left, Expression right) = (Numeric(left), Numeric(Sum()));
        if (Comparer() is not null)
            throw names.Mistake("comparisons cannot be chained (write a < x and x < b)");
        Expression result = new(
            comparer switch
            {
                "<" or ">" => Operation.Less,
                "==" or "!=" or "≠" => Operation.Equal,
                _ => Operation.AtMost,
            },
            comparer is ">" or ">=" or "≥" ? [new(right), new(left)] : [new(left), new(right)],
            From(start)
        )
        {
            IsCondition = true,
        };
        return comparer is "!=" or "≠" ? Choice(result, Expression.Zero, Expression.One, From(start)) : result;
    }

    private string? Comparer()
    {
        foreach ((string slip, string meant) in Slips)
        {
            if (!text.AsSpan(position).TrimStart().StartsWith("==", StringComparison.Ordinal) && Take(slip))
                throw names.Mistake($"'{slip}' is not an operator (write {meant})");
        }

        return Array.Find(Comparers, Take);
    }

    private Expression Sum() => Chain(Operation.Sum, '+', '-');

    private Expression Chain(Operation operation, char plain, char inverse)
    {
        Peek();
        int start = position;
        List<Operand> operands = [];
        for (bool inverted = false; ; position++)
        {
            operands.Add(new(operation == Operation.Sum ? Chain(Operation.Product, '*', '/') : Signed(), inverted));
            if (Peek() != plain && Peek() != inverse)
                return operands.Count == 1
                    ? operands[0].Expression
                    : Limited(
                        new(
                            operation,
                            [.. operands.Select(operand => operand with { Expression = Numeric(operand.Expression) })],
                            From(start)
                        )
                    );
            inverted = Peek() == inverse;
        }
    }

    private Expression Signed()
    {
        if (depth++ > Limits.ExpressionDepth)
            throw names.Mistake($"the expression is nested too deeply (the limit on depth is {Limits.ExpressionDepth})");
        char sign = Peek();
        int start = position;
        Expression result;
        if (sign is '+' or '-')
        {
            position++;
            result = new(Operation.Sum, [new(Numeric(Signed()), sign == '-')], From(start));
        }
        else
        {
            result = Atom();
            if (Take("^") || Take("**"))
                result = new(Operation.Power, [new(Numeric(result)), new(Numeric(Signed()))], From(start));
            else if (Take("²") || Take("³"))
                result = new(Operation.Power, [new(Numeric(result)), new(Expression.Of(text[position - 1] == '²' ? 2 : 3))], From(start));
        }

        depth--;
        return Limited(result);
    }

    private Expression Atom()
    {
        char first = Peek();
        if (Take("("))
        {
            Expression inner = Either();
            return Take(")") ? inner : throw Unexpected("a closing bracket ')'");
        }

        return char.IsAsciiDigit(first) || first == '.' ? Number()
            : StartsName(first) ? Named()
            : throw Unexpected("a number, a name or '('");
    }

    private Expression Number()
    {
        int start = position;
        SkipWhile(letter => char.IsAsciiDigit(letter) || letter == '.');
        int digit = At(position + 1) is '+' or '-' ? position + 2 : position + 1;
        if (At(position) is 'e' or 'E' && char.IsAsciiDigit(At(digit)))
        {
            position = digit;
            SkipWhile(char.IsAsciiDigit);
        }

        string written = string.Concat(text[start..position].Select(Plain));
        return double.TryParse(written, NumberStyles.Float, CultureInfo.InvariantCulture, out double number) && double.IsFinite(number)
            ? Expression.Of(number, From(start))
            : throw names.Mistake($"{Words.Quote(written)} is not a finite number");
    }

    private Expression Named()
    {
        int start = position;
        SkipWhile(ContinuesName);
        string name = text[start..position];
        if (Peek() != '(')
            return name is "pi" or "π" ? Expression.Of(Math.PI, From(start)) : names.Value(From(start), depth);
        position++;
        Function? table = names.Table(name, depth);
        Function function = table
            ?? Function.BuiltIn.GetValueOrDefault(name)
            ?? throw names.Mistake(
                $"unknown function {Words.Quote(name)} (a product needs '*'; the functions are {string.Join(' ', Function.BuiltIn.Keys)}, and any under [tables])"
            );

        List<Expression> arguments = [Either()];
        while (Take(","))
            arguments.Add(Either());
        if (!Take(")"))
            throw Unexpected("a closing bracket ')'");
        if (function.Arguments is { } count ? arguments.Count != count : arguments.Count < 2)
            throw names.Mistake(
                $"{name} takes {function.Arguments switch { null => "two or more arguments", 1 => "one argument", 2 => "two arguments", _ => "three arguments" }}"
            );
        Expression[] operands =
        [
            .. arguments.Select((argument, i) => table is null && name == "if" && i == 0 ? Logical(argument) : Numeric(argument)),
        ];
        if (
            table is null
            && name == "clamp"
            && (names.FixedValue(operands[1]), names.FixedValue(operands[2])) is var (low, high)
            && low > high
        )
            throw names.Mistake(
                $"{Words.Quote(From(start).Span)} has its low bound, {Words.Number(low)}, above its high one, {Words.Number(high)} (swap them: the order is clamp(x, low, high))"
            );
        return function.Build(operands, From(start));
    }

    private Expression Limited(Expression part) =>
        part.Size > Limits.ExpressionParts
            ? throw names.Mistake(
                $"with its quantities and tables written out, the expression has too many parts (the limit is {Words.Count(Limits.ExpressionParts, "part")})"
            )
        : part.Depth > Limits.ExpandedDepth
            ? throw names.Mistake(
                $"with its quantities written out, the expression is nested too deeply (the limit is {Limits.ExpandedDepth} operations)"
            )
        : part;

    private bool TakeWord(string word)
    {
        Peek();
        int end = position + word.Length;
        return (end >= text.Length || !ContinuesName(text[end])) && Take(word);
    }

    private char At(int index) => index < text.Length ? Plain(text[index]) : '\0';

    private char Peek()
    {
        SkipWhile(letter => char.IsWhiteSpace(letter) || letter == '\u200B');
        return At(position);
    }

    private bool Take(string token)
    {
        Peek();
        bool found = text.AsSpan(position).StartsWith(token, StringComparison.Ordinal);
        position += found ? token.Length : 0;
        return found;
    }

    private void SkipWhile(Func<char, bool> belongs)
    {
        while (position < text.Length && belongs(text[position]))
            position++;
    }

    private ReadOnlyMemory<char> From(int start) => text.AsMemory(start, position - start).TrimEnd();

    private Exception Unexpected(string expected) =>
        names.Mistake(
            position == text.Length
                ? $"expected {expected} at the end of {Words.Quote(text)}"
                : $"expected {expected} before {Words.Quote(text.AsSpan(position))}"
        );
}
