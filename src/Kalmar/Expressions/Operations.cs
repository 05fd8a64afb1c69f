using System.Diagnostics;
using System.Runtime.CompilerServices;

namespace Kalmar;

internal enum Operation : byte
{
    // The leaves of an expression. A symbol is a parameter or an input.
    Constant,
    Symbol,
    Time,
    State,
    White,

    // Chains of any length, which a program breaks into the arithmetic below.
    Sum,
    Product,

    // A program's own: a register that its caller fills, and arithmetic.
    Given,
    Add,
    Subtract,
    Negate,
    Multiply,
    Divide,
    MultiplyAdd,

    // Functions of one or two numbers. A condition is 1 or 0.
    Power,
    Sqrt,
    Exp,
    Log,
    Log10,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Atan2,
    Sinh,
    Cosh,
    Tanh,
    Hypot,
    Abs,
    Sign,
    Floor,
    Less,
    AtMost,
    Equal,

    // Choices among operands. Finite is its operand, or zero if that is not finite.
    Finite,
    Min,
    Max,
    If,

    // A table: how many of its edges lie at or below a number, and the entry that such a count picks.
    Segment,
    Pick,
}

/// <summary>Enough arithmetic to write a slope once, both for numbers and for a program that is being built.</summary>
internal interface IAlgebra<TSelf>
    where TSelf : IAlgebra<TSelf>
{
    static abstract TSelf operator +(TSelf a, TSelf b);

    static abstract TSelf operator -(TSelf a, TSelf b);

    static abstract TSelf operator *(TSelf a, TSelf b);

    static abstract TSelf operator /(TSelf a, TSelf b);

    TSelf Constant(double number);

    /// <summary>A function of this and, if it takes two, another.</summary>
    TSelf Apply(Operation function, TSelf second);
}

/// <summary>The value and the slopes of every function.</summary>
internal static class Operations
{
    private static readonly Delegate[] Methods =
    [
        .. Enumerable.Range(0, Operation.Equal - Operation.Power + 1).Select(index => Method(Operation.Power + (byte)index)),
    ];

    private static readonly Func<double, double>?[] OfOne = [.. Methods.Select(method => method as Func<double, double>)];
    private static readonly Func<double, double, double>?[] OfTwo = [.. Methods.Select(method => method as Func<double, double, double>)];

    public static bool IsFunction(this Operation operation) => operation is >= Operation.Power and <= Operation.Equal;

    public static bool TakesTwo(this Operation function) =>
        function
            is Operation.Power
                or Operation.Atan2
                or Operation.Hypot
                or Operation.Less
                or Operation.AtMost
                or Operation.Equal
                or Operation.Min
                or Operation.Max;

    /// <summary>Whether it is constant between its jumps.</summary>
    public static bool IsStepwise(this Operation operation) =>
        operation
            is Operation.Sign
                or Operation.Floor
                or Operation.Less
                or Operation.AtMost
                or Operation.Equal
                or Operation.Segment
                or Operation.Pick;

    /// <summary>A function or a choice between two. A function of one number ignores the second.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Apply<T>(Operation operation, T x, T y)
        where T : unmanaged, IScalar<T>
    {
        if (operation == Operation.Finite)
            return Finite(x.Value, x);
        if (operation is Operation.Min or Operation.Max)
            return operation == Operation.Min ? Least(x.Value, y.Value, x, y) : Greatest(x.Value, y.Value, x, y);
        if (T.Lanes == 1 || operation.IsStepwise())
            return T.From(Value(operation, x.Value, y.Value));
        double value = Tangent(operation, x.Value, y.Value, out double byX, out double byY);
        return operation.TakesTwo() ? T.Chain(x, value, byX) + T.Chain(y, 0, byY) : T.Chain(x, value, byX);
    }

    public static double Segment(double[] edges, double x) =>
        double.IsNaN(x) ? x
        : Array.BinarySearch(edges, x) is var index && index >= 0 ? index + 1
        : ~index;

    /// <summary>The slopes by the first and the second argument. Where a slope does not exist, it is zero.</summary>
    public static (TNumber ByX, TNumber ByY) Slopes<TNumber>(Operation function, TNumber x, TNumber y, TNumber value)
        where TNumber : IAlgebra<TNumber>
    {
        TNumber zero = x.Constant(0),
            one = x.Constant(1);
        return function switch
        {
            Operation.Power => (Finite(y * x.Apply(Operation.Power, y - one)), Finite(value * Of(Operation.Log, x))),
            Operation.Sqrt => (Finite(x.Constant(0.5) / value), zero),
            Operation.Exp => (value, zero),
            Operation.Log => (one / x, zero),
            Operation.Log10 => (one / (x * x.Constant(Math.Log(10))), zero),
            Operation.Sin => (Of(Operation.Cos, x), zero),
            Operation.Cos => (zero - Of(Operation.Sin, x), zero),
            Operation.Tan => (one + value * value, zero),
            Operation.Asin => (Finite(one / Of(Operation.Sqrt, one - x * x)), zero),
            Operation.Acos => (zero - Finite(one / Of(Operation.Sqrt, one - x * x)), zero),
            Operation.Atan => (one / (one + x * x), zero),
            Operation.Atan2 => (Finite(y / (x * x + y * y)), zero - Finite(x / (x * x + y * y))),
            Operation.Sinh => (Of(Operation.Cosh, x), zero),
            Operation.Cosh => (Of(Operation.Sinh, x), zero),
            Operation.Tanh => (one - value * value, zero),
            Operation.Hypot => (Finite(x / value), Finite(y / value)),

            // From the right at zero, so that a fit can leave a start of abs(0).
            Operation.Abs => (one - x.Constant(2) * x.Apply(Operation.Less, zero), zero),
            _ => throw new UnreachableException($"{function} has no slope."),
        };

        static TNumber Of(Operation function, TNumber argument) => argument.Apply(function, argument);
        static TNumber Finite(TNumber slope) => Of(Operation.Finite, slope);
    }

    /// <summary>The method that gives a function's value, from one double or two. Compiled programs call it directly.</summary>
    public static Delegate Method(Operation function) =>
        function switch
        {
            Operation.Power => Two(Math.Pow),
            Operation.Sqrt => One(Math.Sqrt),
            Operation.Exp => One(Math.Exp),
            Operation.Log => One(Math.Log),
            Operation.Log10 => One(Math.Log10),
            Operation.Sin => One(Math.Sin),
            Operation.Cos => One(Math.Cos),
            Operation.Tan => One(Math.Tan),
            Operation.Asin => One(Math.Asin),
            Operation.Acos => One(Math.Acos),
            Operation.Atan => One(Math.Atan),
            Operation.Atan2 => Two(Math.Atan2),
            Operation.Sinh => One(Math.Sinh),
            Operation.Cosh => One(Math.Cosh),
            Operation.Tanh => One(Math.Tanh),
            Operation.Hypot => Two(double.Hypot),
            Operation.Abs => One(Math.Abs),
            Operation.Sign => One(Sign),
            Operation.Floor => One(Math.Floor),
            Operation.Less => Two(Less),
            Operation.AtMost => Two(AtMost),
            Operation.Equal => Two(Equal),
            _ => throw new UnreachableException($"{function} is not a function."),
        };

    // The choices go by values, and pick among numbers or among parts of them.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static TPart If<TPart>(double value, TPart condition, TPart ifSo, TPart otherwise) =>
        value == 0 ? otherwise
        : double.IsNaN(value) ? condition
        : ifSo;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static TPart Finite<TPart>(double value, TPart number)
        where TPart : struct => double.IsFinite(value) ? number : default;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static TPart Least<TPart>(double x, double y, TPart first, TPart second) => x <= y || double.IsNaN(x) ? first : second;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static TPart Greatest<TPart>(double x, double y, TPart first, TPart second) => x >= y || double.IsNaN(x) ? first : second;

    /// <summary>A function's value, with its slopes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double Tangent(Operation function, double x, double y, out double byX, out double byY)
    {
        double value = Value(function, x, y);
        (Plain first, Plain second) = Slopes<Plain>(function, new(x), new(y), new(value));
        (byX, byY) = (first.Value, second.Value);
        return value;
    }

    private static Func<double, double> One(Func<double, double> method) => method;

    private static Func<double, double, double> Two(Func<double, double, double> method) => method;

    private static double Value(Operation function, double x, double y) =>
        OfOne[function - Operation.Power] is { } one ? one(x) : OfTwo[function - Operation.Power]!(x, y);

    private static double Sign(double x) =>
        x > 0 ? 1
        : x < 0 ? -1
        : x + 0.0;

    // A comparison with no value must not pass for false.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Less(double x, double y) =>
        x < y ? 1
        : x >= y ? 0
        : double.NaN;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double AtMost(double x, double y) =>
        x <= y ? 1
        : x > y ? 0
        : double.NaN;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Equal(double x, double y) =>
        x == y ? 1
        : x < y || x > y ? 0
        : double.NaN;

    private readonly record struct Plain(double Value) : IAlgebra<Plain>
    {
        public static Plain operator +(Plain a, Plain b) => new(a.Value + b.Value);

        public static Plain operator -(Plain a, Plain b) => new(a.Value - b.Value);

        public static Plain operator *(Plain a, Plain b) => new(a.Value * b.Value);

        public static Plain operator /(Plain a, Plain b) => new(a.Value / b.Value);

        public Plain Constant(double number) => new(number);

        public Plain Apply(Operation function, Plain second) => new(Apply<Real>(function, new(Value), new(second.Value)).Value);
    }
}
