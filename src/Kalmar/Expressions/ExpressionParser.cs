using System.Globalization;

namespace Kalmar;

/// <summary>Reads an equation's text by recursive descent.</summary>
/// <param name="text">The equation.</param>
/// <param name="resolve">Gives a name's symbol index, or throws.</param>
/// <param name="fail">Makes the error for a mistake, adding where the text came from.</param>
internal sealed class ExpressionParser(string text, Func<string, int> resolve, Func<string, Exception> fail)
{
    private static readonly Dictionary<string, Operation> Functions = new()
    {
        ["sqrt"] = Operation.Sqrt,
        ["exp"] = Operation.Exp,
        ["log"] = Operation.Log,
        ["log10"] = Operation.Log10,
        ["sin"] = Operation.Sin,
        ["cos"] = Operation.Cos,
        ["tan"] = Operation.Tan,
        ["asin"] = Operation.Asin,
        ["acos"] = Operation.Acos,
        ["atan"] = Operation.Atan,
        ["atan2"] = Operation.Atan2,
        ["tanh"] = Operation.Tanh,
        ["abs"] = Operation.Abs,
        ["sign"] = Operation.Sign,
        ["min"] = Operation.Min,
        ["max"] = Operation.Max,
    };

    private int position;
    private int depth;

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

    public Expression Parse()
    {
        Expression whole = Sum();
        Peek();
        return position == text.Length ? whole : throw Unexpected("an operator such as + or *");
    }

    // Surrogates admit the mathematical italic letters that equation editors produce.
    private static bool StartsName(char letter) => char.IsLetter(letter) || letter == '_' || char.IsSurrogate(letter);

    private static bool ContinuesName(char letter) =>
        StartsName(letter)
        || char.IsDigit(letter)
        || letter is >= '₀' and <= '₉'
        || char.GetUnicodeCategory(letter) is UnicodeCategory.NonSpacingMark or UnicodeCategory.SpacingCombiningMark;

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
                return operands.Count == 1 ? operands[0].Expression : new(operation, [.. operands], From(start));
            inverted = Peek() == inverse;
        }
    }

    private Expression Signed()
    {
        if (depth++ > Limits.ExpressionDepth)
            throw fail($"the expression is nested too deeply (the limit on depth is {Limits.ExpressionDepth})");
        char sign = Peek();
        int start = position;
        Expression result;
        if (sign is '+' or '-')
        {
            position++;
            result = new(Operation.Sum, [new(Signed(), sign == '-')], From(start));
        }
        else
        {
            result = Atom();
            if (Take("^") || Take("**"))
                result = new(Operation.Power, [new(result), new(Signed())], From(start));
            else if (Take("²") || Take("³"))
                result = new(Operation.Power, [new(result), new(Expression.Of(text[position - 1] == '²' ? 2 : 3))], From(start));
        }

        depth--;
        return result;
    }

    private Expression Atom()
    {
        char first = Peek();
        if (Take("("))
        {
            Expression inner = Sum();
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
            : throw fail($"{Words.Quote(written)} is not a finite number");
    }

    private Expression Named()
    {
        int start = position;
        SkipWhile(ContinuesName);
        string name = text[start..position];
        if (!Take("("))
            return name is "pi" or "π" ? Expression.Of(Math.PI, From(start)) : Expression.Symbol(resolve(name), From(start));
        if (!Functions.TryGetValue(name, out Operation function))
            throw fail($"unknown function {Words.Quote(name)} (a product needs '*'; the functions are {string.Join(' ', Functions.Keys)})");

        List<Operand> arguments = [new(Sum())];
        while (Take(","))
            arguments.Add(new(Sum()));
        if (!Take(")"))
            throw Unexpected("a closing bracket ')'");
        bool takesMany = function is Operation.Min or Operation.Max;
        return (takesMany ? arguments.Count > 1 : arguments.Count == (function == Operation.Atan2 ? 2 : 1))
            ? new(function, [.. arguments], From(start))
            : throw fail(
                $"{name} takes {(takesMany ? "two or more arguments" : function == Operation.Atan2 ? "two arguments" : "one argument")}"
            );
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
        fail(
            position == text.Length
                ? $"expected {expected} at the end of {Words.Quote(text)}"
                : $"expected {expected} before {Words.Quote(text.AsSpan(position))}"
        );
}
