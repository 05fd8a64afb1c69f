namespace Kalmar;

/// <summary>
/// The number that the engine computes with: a plain <see cref="Real"/>, or a <see cref="Dual"/> that carries derivatives.
/// Either is a whole number of doubles, value first, so sums and scalings of many can run over the raw doubles.
/// </summary>
internal interface IScalar<T>
    where T : unmanaged, IScalar<T>
{
    /// <summary>How many doubles one number occupies.</summary>
    static abstract int Lanes { get; }

    double Value { get; }

    static abstract T From(double value);

    /// <summary>f(x), given f and f′ at x's value.</summary>
    static abstract T Chain(T x, double value, double slope);

    /// <summary>a·b + c</summary>
    static abstract T MultiplyAdd(T a, T b, T c);

    static abstract T operator +(T a, T b);

    static abstract T operator -(T a, T b);

    static abstract T operator -(T a);

    static abstract T operator *(T a, T b);

    static abstract T operator *(T a, double b);

    static abstract T operator /(T a, T b);
}
