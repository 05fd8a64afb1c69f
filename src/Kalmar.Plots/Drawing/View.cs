using System.Collections;

namespace Kalmar.Plots;

/// <summary>A list whose items are worked out when they are asked for, so that a figure of a long log copies none of its columns.</summary>
internal sealed class View(int count, Func<int, double> valueAt) : IReadOnlyList<double>
{
    public int Count => count;

    private Func<int, double> ValueAt => valueAt;

    public double this[int index] => (uint)index < (uint)count ? valueAt(index) : throw new ArgumentOutOfRangeException(nameof(index));

    /// <summary>The quickest way to read a list's items. Through the interface, an array's cost several times as much.</summary>
    public static Func<int, double> Reader(IReadOnlyList<double> values) =>
        values switch
        {
            View view => view.ValueAt,
            double[] array => index => array[index],
            _ => index => values[index],
        };

    /// <summary>The indices below a count that pass a test, in an array that is never grown.</summary>
    public static int[] Where(int count, Func<int, bool> passes)
    {
        int found = 0;
        for (int index = 0; index < count; index++)
            found += passes(index) ? 1 : 0;
        int[] indices = new int[found];
        for (int index = 0, next = 0; next < found; index++)
        {
            if (passes(index))
                indices[next++] = index;
        }

        return indices;
    }

    public IEnumerator<double> GetEnumerator() => Enumerable.Range(0, count).Select(valueAt).GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();
}
