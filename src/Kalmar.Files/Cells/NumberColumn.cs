using System.Runtime.CompilerServices;

namespace Kalmar.Files;

/// <summary>A column of numbers whose decimal mark is decided for the whole of it, once all its cells have been seen.</summary>
internal sealed class NumberColumn(string title, string file, DataLayout layout)
{
    private const string Marks = ".,";

    private readonly HashSet<string>.AlternateLookup<ReadOnlySpan<char>> declaredWords = new HashSet<string>(
        layout.Missing.Where(word => !NumberText.TryRead(word, '.', out _)),
        StringComparer.OrdinalIgnoreCase
    ).GetAlternateLookup<ReadOnlySpan<char>>();

    private readonly double[] declaredNumbers =
    [
        .. layout.Missing.Select(word => NumberText.TryRead(word, '.', out double number) ? number : double.NaN).Where(double.IsFinite),
    ];

    // By mark: the cells that read only with it, and those that read with it as either a decimal or a thousands mark.
    private readonly Evidence[] proofs = new Evidence[2];
    private readonly Evidence[] doubts = new Evidence[2];
    private double[] values = [];
    private Evidence first;
    private string unit = "";
    private byte[] doubtedMarks = [];

    public int Count { get; private set; }

    /// <summary>The mark that its own cells prove, or null.</summary>
    public char? ProvenMark
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => proofs[0].Count + proofs[1].Count == 0 ? null : Marks[proofs[0].Count >= proofs[1].Count ? 0 : 1];
    }

    /// <summary>Whether a cell can be added without an error.</summary>
    public bool Accepts(ReadOnlySpan<char> cell) =>
        (cell.EndsWith(unit) && NumberText.IsValue(cell[..^unit.Length].TrimEnd()))
        || NumberText.IsMissing(cell)
        || declaredWords.Contains(cell)
        || NumberText.Switch(cell) is not null;

    public void Add(ReadOnlySpan<char> cell, int line)
    {
        Spans.Reserve(ref values, Count + 1);
        Spans.Reserve(ref doubtedMarks, Count + 1);
        doubtedMarks[Count] = 0;
        values[Count] = TryUsual(cell, line, out double value) ? value : Read(cell, line);
        Count++;
    }

    /// <summary>Forgets the cells but not what they proved, for a pipe.</summary>
    public void Clear()
    {
        Count = 0;
        doubts[0].Count = doubts[1].Count = 0;
    }

    /// <summary>The numbers under the column's mark. They are the first <see cref="Count"/> of the array.</summary>
    /// <param name="elsewhere">The mark that the file's other columns agree on.</param>
    /// <param name="usual">The mark that such a file is safe to assume, if any.</param>
    public double[] Resolve(char? elsewhere, char? usual)
    {
        char? mark = layout.DecimalMark ?? ProvenMark ?? elsewhere ?? (doubts[1].Count == 0 ? usual : null);
        if (mark is null && (doubts[0].Count > 0 ? doubts[0] : doubts[1]) is { Count: > 0 } doubt)
            throw Unsettled(doubt);
        Mark = mark ?? '.';
        if (proofs[Mark == '.' ? 1 : 0] is { Count: > 0 } odd)
            throw OtherMark(odd);
        for (int row = 0; row < Count; row++)
        {
            if (doubtedMarks[row] != 0 && doubtedMarks[row] != Mark)
                values[row] = Math.Round(values[row] * 1000);
            if (declaredNumbers.Length > 0 && declaredNumbers.Contains(values[row]))
                values[row] = double.NaN;
        }

        return values;
    }

    /// <summary>The mark that <see cref="Resolve"/> chose.</summary>
    public char Mark { get; private set; } = '.';

    /// <summary>Reads a plain number with the mark that the column has proved already, or that needs none, if that is all there is to it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool TryUsual(ReadOnlySpan<char> cell, int line, out double value)
    {
        int index = proofs[1].Count > 0 ? 1 : 0;
        if (!NumberText.TryReadPlain(cell, Marks[index], out value, out int places) || first.Count == 0 || unit.Length > 0)
            return false;
        if (places > 0 || cell[^1] == Marks[index])
            Weigh(cell, index, line, mayBeThousands: places == 3 && Math.Abs(value) >= 1);
        return true;
    }

    /// <summary>Counts a cell that holds a mark towards the column's choice of it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Weigh(ReadOnlySpan<char> cell, int index, int line, bool mayBeThousands = true)
    {
        if (mayBeThousands && NumberText.IsAmbiguous(cell, Marks[index]))
        {
            doubts[index].Note(cell, line);
            doubtedMarks[Count] = (byte)Marks[index];
        }
        else
        {
            proofs[index].Note(cell, line);
        }
    }

    private double Read(ReadOnlySpan<char> cell, int line)
    {
        if (cell.IsEmpty || (declaredWords.Set.Count > 0 && declaredWords.Contains(cell)))
            return double.NaN;
        if ((first.Count == 0 || unit.Length > 0) && !NumberText.IsMissing(cell))
            cell = WithoutUnit(cell, line);
        int likelier = cell.LastIndexOf(',') > cell.LastIndexOf('.') ? 1 : 0;
        for (int attempt = 0; attempt < 2; attempt++)
        {
            int index = likelier ^ attempt;
            if (!NumberText.TryRead(cell, Marks[index], out double value))
                continue;
            if (!double.IsFinite(value))
                throw new BadInputException($"{Words.Quote(cell)} in {title} is too large for a number.", file, line);
            if (cell.ContainsAny('.', ','))
                Weigh(cell, index, line);

            return value;
        }

        return NumberText.IsMissing(cell)
            ? double.NaN
            : NumberText.Switch(cell)
                ?? throw new BadInputException(
                    $"{Words.Quote(cell)} in {title} is not a finite number. If it stands for no value, list it in missing under [data].",
                    file,
                    line
                ).Advising("data");
    }

    /// <summary>Takes off a unit, as in "21.5 °C". The first value sets it, and any other would be a slip or a change of scale.</summary>
    private ReadOnlySpan<char> WithoutUnit(ReadOnlySpan<char> cell, int line)
    {
        if (first.Count == 0)
        {
            first.Note(cell, line);
            unit = NumberText.UnitOf(cell).ToString();
        }

        return cell.EndsWith(unit) && (unit.Length == 0 || NumberText.IsValue(cell[..^unit.Length].TrimEnd()))
            ? cell[..^unit.Length].TrimEnd()
            : throw new BadInputException(
                $"{Words.Quote(first.Text)} in {title} is not a finite number. It could be one with a unit if every value had that unit, but line {line} has {Words.Quote(cell)}.",
                file,
                first.Line
            );
    }

    private BadInputException Unsettled(Evidence doubt) =>
        new BadInputException(
            $"{Words.Quote(doubt.Text)} in {title} could have a decimal mark or a thousands mark, and nothing in the file settles it. Set decimal = \".\" or \",\" under [data].",
            file,
            doubt.Line
        ).Advising("data");

    private BadInputException OtherMark(Evidence odd) =>
        new(
            $"{Words.Quote(odd.Text)} in {title} is not a number with the decimal mark '{Mark}', which {(layout.DecimalMark is null ? "the rest of the column uses" : "the model declares")}.",
            file,
            odd.Line
        );

    private struct Evidence
    {
        public int Count;
        public int Line;
        public string Text;

        public void Note(ReadOnlySpan<char> cell, int line)
        {
            if (Count == 0)
                (Line, Text) = (line, cell.ToString());
            Count += Count < int.MaxValue / 2 ? 1 : 0;
        }
    }
}
