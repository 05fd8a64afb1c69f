using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace Kalmar;

/// <summary>Row operations that allocate nothing. Entry-by-entry ones give the same bits whatever the row's length.</summary>
internal static unsafe class Spans
{
    // A short row has mostly just been written entry by entry. A wide load would wait for that, and a call costs more than the work.
    private const int Short = 8;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Span<double> Raw<T>(this Span<T> numbers)
        where T : unmanaged, IScalar<T> => MemoryMarshal.Cast<T, double>(numbers);

    /// <summary>target += factor · source, over the target's length.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddScaled<T>(Span<T> target, T factor, ReadOnlySpan<T> source)
        where T : unmanaged, IScalar<T>
    {
        source = source[..target.Length];
        int i = 0;
        if (T.Lanes == 1 && Vector256.IsHardwareAccelerated)
        {
            ref double to = ref Unsafe.As<T, double>(ref MemoryMarshal.GetReference(target));
            ref double from = ref Unsafe.As<T, double>(ref MemoryMarshal.GetReference(source));
            var wide = Vector256.Create(factor.Value);
            for (; i + 4 <= target.Length; i += 4)
                Vector256
                    .MultiplyAddEstimate(wide, Vector256.LoadUnsafe(ref from, (nuint)i), Vector256.LoadUnsafe(ref to, (nuint)i))
                    .StoreUnsafe(ref to, (nuint)i);
        }

        for (; i < target.Length; i++)
            target[i] = T.MultiplyAdd(factor, source[i], target[i]);
    }

    /// <inheritdoc cref="AddScaled{T}(Span{T}, T, ReadOnlySpan{T})"/>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddScaled<T>(T* target, T factor, T* source, int length)
        where T : unmanaged, IScalar<T>
    {
        if (length >= Short)
            AddScaled(new Span<T>(target, length), factor, new ReadOnlySpan<T>(source, length));
        for (int i = 0; length < Short && i < length; i++)
            target[i] = T.MultiplyAdd(factor, source[i], target[i]);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Copy<T>(ReadOnlySpan<T> source, Span<T> target)
    {
        if (source.Length >= Short)
            source.CopyTo(target);
        for (int i = 0; source.Length < Short && i < source.Length; i++)
            target[i] = source[i];
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Dot<T>(ReadOnlySpan<T> first, ReadOnlySpan<T> second)
        where T : unmanaged, IScalar<T>
    {
        second = second[..first.Length];
        T sum = default;
        for (int i = 0; i < first.Length; i++)
            sum = T.MultiplyAdd(first[i], second[i], sum);
        return sum;
    }

    /// <summary>Whether the value and all its derivatives are zero, so that a product with it can be skipped.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool IsZero<T>(T number)
        where T : unmanaged, IScalar<T> =>
        typeof(T) == typeof(Dual) ? Unsafe.BitCast<T, Dual>(number).All == Vector512<double>.Zero : number.Value == 0;

    public static bool AreFinite<T>(ReadOnlySpan<T> numbers)
        where T : unmanaged, IScalar<T>
    {
        foreach (ref readonly T number in numbers)
        {
            if (!double.IsFinite(number.Value))
                return false;
        }

        return true;
    }

    /// <summary>Horner's rule for many polynomials at once: result = Σ xᵏ · (k-th block of coefficients).</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Horner(ReadOnlySpan<double> coefficients, int terms, double x, Span<double> result)
    {
        nuint length = (nuint)result.Length,
            width = (nuint)Vector<double>.Count,
            i = 0;
        ref double all = ref MemoryMarshal.GetReference(coefficients[..(terms * result.Length)]);
        ref double to = ref MemoryMarshal.GetReference(result);
        nuint last = (nuint)(terms - 1) * length;
        var wide = new Vector<double>(x);

        // Three chains at once, since each multiply-add must wait for the one before it.
        for (; i + 3 * width <= length; i += 3 * width)
        {
            nuint at = last + i;
            Vector<double> a = Vector.LoadUnsafe(ref all, at),
                b = Vector.LoadUnsafe(ref all, at + width),
                c = Vector.LoadUnsafe(ref all, at + 2 * width);
            while (at != i)
            {
                at -= length;
                a = Vector.MultiplyAddEstimate(a, wide, Vector.LoadUnsafe(ref all, at));
                b = Vector.MultiplyAddEstimate(b, wide, Vector.LoadUnsafe(ref all, at + width));
                c = Vector.MultiplyAddEstimate(c, wide, Vector.LoadUnsafe(ref all, at + 2 * width));
            }

            a.StoreUnsafe(ref to, i);
            b.StoreUnsafe(ref to, i + width);
            c.StoreUnsafe(ref to, i + 2 * width);
        }

        for (; i < length; i++)
        {
            double sum = Unsafe.Add(ref all, last + i);
            for (nuint at = last + i; at != i; )
                sum = double.MultiplyAddEstimate(sum, x, Unsafe.Add(ref all, at -= length));
            Unsafe.Add(ref to, i) = sum;
        }
    }

    /// <summary>Makes room for at least this many items, keeping those that are there.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Reserve<TItem>(ref TItem[] array, int length)
    {
        if (length > array.Length)
            Array.Resize(ref array, Math.Max(length, (int)Math.Min(Array.MaxLength, 2L * array.Length)));
    }
}
