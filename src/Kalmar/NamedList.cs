using System.Collections;

namespace Kalmar;

/// <summary>Items in the model's order, which can also be looked up by name.</summary>
public sealed class NamedList<T> : IReadOnlyList<T>
{
    private readonly T[] items;
    private readonly string[] names;

    internal NamedList(IEnumerable<T> items, Func<T, string> nameOf)
    {
        this.items = [.. items];
        names = [.. this.items.Select(nameOf)];
    }

    /// <summary>The items' names, in order.</summary>
    public IReadOnlyList<string> Names => Array.AsReadOnly(names);

    /// <inheritdoc/>
    public int Count => items.Length;

    /// <inheritdoc/>
    public T this[int index] => items[index];

    /// <summary>The item with this name.</summary>
    /// <exception cref="BadInputException">There is none.</exception>
    public T this[string name] => items[Words.IndexOf(name, names, "name")];

    /// <inheritdoc/>
    public IEnumerator<T> GetEnumerator() => ((IEnumerable<T>)items).GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();
}
