using System.Diagnostics;

namespace Kalmar;

/// <summary>How tightly a piece of C holds together, loosest first.</summary>
internal enum Binding
{
    Sum,
    Product,
    Sign,
    Whole,
}

/// <summary>An expression in C.</summary>
internal readonly record struct CCode(string Text, Binding Binding = Binding.Whole)
{
    /// <summary>Its text, in brackets if it holds together less tightly than this.</summary>
    public string AtLeast(Binding binding) => Binding >= binding ? Text : $"({Text})";
}

/// <summary>How C spells each operation of a program, with the meaning that <see cref="Operations"/> gives it.</summary>
/// <param name="isSingle">Whether the numbers are floats.</param>
internal sealed class CSpelling(bool isSingle)
{
    /// <summary>The functions that math.h lacks, or gives another meaning for NaN. Exported code defines those that it uses.</summary>
    public static readonly IReadOnlyDictionary<Operation, string> Helpers = new Dictionary<Operation, string>
    {
        [Operation.Sign] = "sign_of",
        [Operation.Less] = "less",
        [Operation.AtMost] = "at_most",
        [Operation.Equal] = "equal",
        [Operation.Finite] = "finite_or_zero",
        [Operation.Min] = "least_of",
        [Operation.Max] = "greatest_of",
        [Operation.If] = "choose",
        [Operation.Segment] = "segment_of",
        [Operation.Pick] = "pick",
    };

    /// <summary>An operation on operands. Brackets keep the program's order of rounding. A table's arrays come first.</summary>
    public CCode Spell(Operation operation, params CCode[] operands) =>
        operation switch
        {
            Operation.Add => Commuting(operands[0], "+", operands[1], Binding.Sum),
            Operation.Subtract => Infix(operands[0], "-", operands[1], Binding.Sum),
            Operation.Negate => new($"-{operands[0].AtLeast(Binding.Whole)}", Binding.Sign),
            Operation.Multiply => Commuting(operands[0], "*", operands[1], Binding.Product),
            Operation.Divide => Infix(operands[0], "/", operands[1], Binding.Product),
            Operation.MultiplyAdd => Spell(Operation.Add, Spell(Operation.Multiply, operands[..2]), operands[2]),
            Operation.Power => FromMath("pow", operands),
            Operation.Sqrt => FromMath("sqrt", operands),
            Operation.Exp => FromMath("exp", operands),
            Operation.Log => FromMath("log", operands),
            Operation.Log10 => FromMath("log10", operands),
            Operation.Sin => FromMath("sin", operands),
            Operation.Cos => FromMath("cos", operands),
            Operation.Tan => FromMath("tan", operands),
            Operation.Asin => FromMath("asin", operands),
            Operation.Acos => FromMath("acos", operands),
            Operation.Atan => FromMath("atan", operands),
            Operation.Atan2 => FromMath("atan2", operands),
            Operation.Sinh => FromMath("sinh", operands),
            Operation.Cosh => FromMath("cosh", operands),
            Operation.Tanh => FromMath("tanh", operands),
            Operation.Hypot => FromMath("hypot", operands),
            Operation.Abs => FromMath("fabs", operands),
            Operation.Floor => FromMath("floor", operands),
            _ => Call(Helpers.GetValueOrDefault(operation) ?? throw new UnreachableException($"{operation} has no spelling."), operands),
        };

    /// <summary>A literal that reads back as the nearest number of the precision.</summary>
    public CCode Number(double value)
    {
        // The compiler warns of a literal that it must flush to zero.
        value =
            !isSingle ? value + 0.0
            : float.IsNormal((float)value) || Math.Abs(value) > 1 || double.IsNaN(value) ? (float)value
            : 0;
        string digits = isSingle
            ? ((float)Math.Abs(value)).ToString("R", System.Globalization.CultureInfo.InvariantCulture).Replace('E', 'e')
            : Words.Exact(Math.Abs(value));
        string text =
            double.IsNaN(value) ? "(real)NAN"
            : double.IsInfinity(value) ? "(real)INFINITY"
            : digits + (digits.AsSpan().ContainsAny('.', 'e') ? "" : ".0") + (isSingle ? "f" : "");
        return value < 0 ? new($"-{text}", Binding.Sign) : new(text);
    }

    private static CCode Infix(CCode left, string sign, CCode right, Binding binding) =>
        new($"{left.AtLeast(binding)} {sign} {right.AtLeast(binding + 1)}", binding);

    private static CCode Commuting(CCode left, string sign, CCode right, Binding binding) =>
        right.Binding == binding && left.Binding != binding ? Infix(right, sign, left, binding) : Infix(left, sign, right, binding);

    private static CCode Call(string function, CCode[] operands) =>
        new($"{function}({string.Join(", ", operands.Select(operand => operand.Text))})");

    private CCode FromMath(string function, CCode[] operands) => Call(isSingle ? function + "f" : function, operands);
}
