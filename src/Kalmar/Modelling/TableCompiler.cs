namespace Kalmar;

/// <summary>Checks a table's points and values, and makes a function of them.</summary>
internal static class TableCompiler
{
    /// <param name="table">The table.</param>
    /// <param name="scope">The model's names.</param>
    /// <param name="read">Reads a formula, given what to call it and what it may use.</param>
    public static Function Compile(TableDefinition table, Scope scope, Func<Formula, string, SymbolKind, Expression> read)
    {
        string name = table.File is null ? $"the table {table.Name}" : $"the table {table.Name}, from {Path.GetFileName(table.File)},";
        int columns = table.SecondAt?.Count ?? 1;
        if (table.Values.Count > Limits.TableValues)
            throw Mistake($"has {Words.Count(table.Values.Count, "value")}. The limit is {Words.Count(Limits.TableValues, "value")}.");
        if (table.Values.Count != (long)table.At.Count * columns)
            throw Mistake(
                table.SecondAt is null
                    ? $"has {Words.Count(table.Values.Count, "value")} for {Words.Count(table.At.Count, "point")}. Give one value for each point."
                    : $"has {Words.Count(table.Values.Count, "value")}, but needs {Words.Count(table.At.Count, "row")} of {columns}: a row for each point of its first argument."
            );
        if (table.SecondAt is not null && table.Between == Interpolation.Cubic)
            throw Mistake("has two arguments, so it is linear between its points. Remove between.");

        (double[] first, bool firstFalls) = Points(table.At);
        Expression[][] rows = [.. table.Values.Select(Value).Chunk(Math.Max(1, columns))];
        if (firstFalls)
            Array.Reverse(rows);
        if (table.SecondAt is null)
        {
            Expression[] values = [.. rows.Select(row => row[0])];
            return table.Between == Interpolation.Linear ? TableFunctions.Linear(first, values) : TableFunctions.Cubic(first, values);
        }

        (double[] second, bool secondFalls) = Points(table.SecondAt);
        return TableFunctions.Bilinear(first, second, secondFalls ? [.. rows.Select(row => Enumerable.Reverse(row).ToArray())] : rows);

        BadInputException Mistake(string reason) => scope.Error($"{name} {reason}", table.Line);

        Expression Value(Formula formula)
        {
            string subject = $"a value of the table {table.Name}";
            Expression value = read(formula with { Line = table.Line }, subject, SymbolKind.Fitted).Folded();
            if (!value.IsConstant || !double.IsFinite(value.Number))
                scope.Require(value, Rule.Finite, subject, table.Line);
            return value;
        }

        (double[] Rising, bool DidFall) Points(IReadOnlyList<Formula> formulas)
        {
            double[] points =
            [
                .. formulas.Select(point =>
                    scope.Evaluate(read(point with { Line = table.Line }, $"a point of the table {table.Name}", SymbolKind.Fixed))
                ),
            ];
            if (points.Length < 2 || !points.All(point => double.IsFinite(point - points[0])))
                throw Mistake("needs two or more finite points for each argument.");
            bool falls = points[^1] < points[0];
            for (int k = 1; k < points.Length; k++)
            {
                if (falls ? points[k] >= points[k - 1] : points[k] <= points[k - 1])
                    throw Mistake(
                        $"is out of order: point {k + 1}, {Words.Number(points[k])}, follows {Words.Number(points[k - 1])}. The points must all rise, or all fall, and none may repeat."
                    );
            }

            return ([.. points.Order()], falls);
        }
    }
}
