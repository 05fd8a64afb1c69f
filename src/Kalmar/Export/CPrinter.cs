namespace Kalmar;

/// <summary>A result of a function in C. A result that is zero is left out, since callers clear them all first.</summary>
internal sealed record Assignment(string Target, int Register, string? Comment = null);

/// <summary>Prints programs as statements of C, and gathers the tables and helpers that those need.</summary>
internal sealed class CPrinter(DeviceModel device)
{
    // A term that is used once stands in its place, unless it is longer than this.
    private const int LongestTerm = 60;

    // How deep a constant's formula may be, to be shown beside its value.
    private const int DeepestFormula = 4;

    // A float reaches 10^±38. The rest is room for the products and the shrinking variances that a filter makes of its constants.
    private const double FloatReach = 1e30;

    private readonly Dictionary<string, string> tables = [];

    public CSpelling Spelling { get; } = new(device.Options.SinglePrecision);

    /// <summary>The operations that have been printed.</summary>
    public HashSet<Operation> Used { get; } = [];

    public IEnumerable<string> Tables => tables.Select(table => $"static const real {table.Value}[] = {table.Key};");

    /// <summary>One of the model's own numbers, which must suit the precision.</summary>
    public CCode Constant(double value, string? formula = null) =>
        device.Options.SinglePrecision && double.IsFinite(value) && value != 0 && Math.Abs(value) is < 1 / FloatReach or > FloatReach
            ? throw device.Refusal(
                $"{(formula is null ? "the model has the number" : $"{formula} is")} {Words.Number(value)}, which is too near the end of a float's range. Choose units nearer to 1, or leave out --float."
            )
            : Spelling.Number(value);

    public string Numbers(IEnumerable<double> values) => CText.Braces(values.Select(value => Spelling.Number(value).Text));

    /// <summary>The name of an array of a table's edges, between two infinite ones.</summary>
    public string Edges(IEnumerable<double> edges) => Table("EDGES", [double.NegativeInfinity, .. edges, double.PositiveInfinity]);

    /// <summary>The declarations and statements that make some assignments. Each term is computed once, just before it is first needed.</summary>
    public List<string> Statements(FoldedProgram program, IEnumerable<Assignment> assignments)
    {
        Assignment[] all = [.. assignments];
        int[] results = [.. all.Select(assignment => program.Plain(assignment.Register)).Where(at => program.Value(at) != 0)];
        var uses = program
            .Behind(results)
            .Where(at => program.Value(at) is null)
            .SelectMany(program.Operands)
            .Concat(results)
            .CountBy(at => at)
            .ToDictionary();
        Dictionary<int, CCode> done = [];
        SortedDictionary<int, string> givens = [];
        List<string> lines = [];
        int locals = 0;

        foreach ((string target, int register, string? comment) in all)
        {
            if (comment is not null)
                lines.AddRange(["", $"/* {CText.Comment(comment)} */"]);
            if (program.Value(register) == 0)
                continue;
            if (program.Plain(register) is var whole && whole >= program.Parameters.Length && program.Value(whole) is { } number)
            {
                string? formula = FormulaOf(program, whole);
                lines.Add($"{target} = {Constant(number, formula).Text};{Remark(formula)}");
                continue;
            }
            foreach (int at in program.Behind([register], done.ContainsKey))
                done[at] = Print(at, isResult: at == program.Plain(register));
            lines.Add($"{target} = {done[program.Plain(register)].Text};");
        }
        return [.. givens.Values.Concat(lines).SkipWhile(line => line.Length == 0)];

        CCode Print(int at, bool isResult)
        {
            if (at < program.Parameters.Length)
                return Declare(
                    at,
                    new($"p_{device.Word(program.Parameters[at])}", Constant(program.Value(at)!.Value, program.Parameters[at]).Text)
                );
            if (program.Value(at) is { } value)
            {
                string? formula = FormulaOf(program, at);
                return formula is null ? Constant(value) : Local("constant", Constant(value, formula), Remark(formula));
            }
            if (program[at].Operation == Operation.Given)
                return Declare(at, program.Names[at]);

            Used.Add(program[at].Operation);
            CCode code = Spelling.Spell(
                program[at].Operation,
                [.. Arrays(program, at), .. program.Operands(at).Select(operand => done[operand])]
            );
            return uses[at] > 1 || (code.Text.Length > LongestTerm && !isResult) ? Local("term", code) : code;
        }

        CCode Declare(int at, GivenName given)
        {
            if (given.Source is not null)
                givens[at] = $"const real {given.Name} = {given.Source};";
            return new(given.Name);
        }

        CCode Local(string stem, CCode code, string remark = "")
        {
            string name = stem + CText.Whole(++locals);
            lines.Add($"const real {name} = {code.Text};{remark}");
            return new(name);
        }
    }

    private static string Remark(string? formula) => formula is null ? "" : $" /* {CText.Comment(formula)} */";

    /// <summary>How a constant comes from the parameters, if it does and that is short.</summary>
    private static string? FormulaOf(FoldedProgram program, int at) =>
        program.UsesParameters(at) ? Formula(program, at, DeepestFormula)?.Text : null;

    private static CCode? Formula(FoldedProgram program, int at, int depth)
    {
        if (at < program.Parameters.Length)
            return new(program.Parameters[at]);
        if (!program.UsesParameters(at))
            return new(Words.Number(program.Value(at)!.Value), program.Value(at) < 0 ? Binding.Sign : Binding.Whole);
        if (depth == 0 || program[at].Operation is Operation.Segment or Operation.Pick)
            return null;
        CCode?[] operands = [.. program.Operands(at).Select(operand => Formula(program, operand, depth - 1))];
        return operands.Contains(null) ? null : new CSpelling(isSingle: false).Spell(program[at].Operation, [.. operands.OfType<CCode>()]);
    }

    private CCode[] Arrays(FoldedProgram program, int at) =>
        program[at].Operation switch
        {
            Operation.Segment when program.Program.EdgesOf(program[at]) is var edges =>
            [
                new(Edges(edges)),
                new(CText.Whole(edges.Count + 1)),
            ],
            Operation.Pick =>
            [
                new(Table("BY_SEGMENT", program.Program.EntriesOf(program[at]).Select(entry => program.Value(entry)!.Value))),
            ],
            _ => [],
        };

    private string Table(string stem, IEnumerable<double> values)
    {
        string numbers = Numbers(values);
        tables.TryAdd(numbers, $"{stem}_{CText.Whole(tables.Count + 1)}");
        return tables[numbers];
    }
}
