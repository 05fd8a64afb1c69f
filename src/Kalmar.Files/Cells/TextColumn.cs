namespace Kalmar.Files;

/// <summary>Many short texts packed into a few arrays; ten million strings would keep the garbage collector busy.</summary>
internal sealed class TextColumn
{
    private const int RowsInPage = 4096;

    private readonly List<char[]> pages = [];
    private int[] ends = [];

    public int Count { get; private set; }

    public ReadOnlySpan<char> this[int row] => pages[row / RowsInPage].AsSpan(Start(row)..ends[row]);

    public void Add(ReadOnlySpan<char> text)
    {
        if (Count % RowsInPage == 0)
            pages.Add(new char[Count == 0 ? 256 : ends[Count - 1] + 512]);
        Spans.Reserve(ref ends, Count + 1);
        int start = Start(Count);
        char[] page = pages[^1];
        Spans.Reserve(ref page, ends[Count++] = start + text.Length);
        text.CopyTo((pages[^1] = page).AsSpan(start));
    }

    private int Start(int row) => row % RowsInPage == 0 ? 0 : ends[row - 1];
}
