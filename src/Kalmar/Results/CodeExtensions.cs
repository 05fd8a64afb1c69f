using System.Text;

namespace Kalmar;

/// <summary>A language in which matrices can be written out.</summary>
public enum CodeLanguage
{
    /// <summary>MATLAB, or Octave.</summary>
    Matlab,

    /// <summary>Python with NumPy.</summary>
    NumPy,

    /// <summary>C#, as rectangular arrays.</summary>
    CSharp,
}

/// <summary>Matrices as assignments in full precision, ready to paste. Comments first give the equations, and the order of the rows and columns.</summary>
public static class CodeExtensions
{
    /// <summary>F, G, H, D, Q, S, R and the offsets, as <c>kalmar discretize --format</c> prints them.</summary>
    public static string ToCode(this DiscreteStateSpace space, CodeLanguage language)
    {
        ArgumentNullException.ThrowIfNull(space);
        return Write(language, space.Description, MatrixListing.Of(space));
    }

    /// <summary>The gains and covariances, as <c>kalmar design --format</c> prints them.</summary>
    public static string ToCode(this SteadyFilter filter, CodeLanguage language)
    {
        ArgumentNullException.ThrowIfNull(filter);
        return Write(language, filter.Description, MatrixListing.Of(filter));
    }

    private static string Write(CodeLanguage language, string description, MatrixListing listing)
    {
        string commentMark = language switch
        {
            CodeLanguage.Matlab => "%",
            CodeLanguage.NumPy => "#",
            CodeLanguage.CSharp => "//",
            _ => throw new BadInputException($"unknown language {language}."),
        };
        IEnumerable<string> orders = listing
            .Orders.Where(order => order.Names.Count > 0)
            .Select(order => $"{order.Kind}: {string.Join(", ", order.Names)}");
        var code = new StringBuilder();
        foreach (string comment in description.Split('\n').Concat(orders))
            code.Append(commentMark).Append(' ').Append(comment).Append('\n');
        if (language == CodeLanguage.NumPy)
            code.Append("import numpy as np\n");
        foreach ((string name, double[,]? values) in listing.Matrices)
            code.Append(values is null ? "" : Assignment(language, name, values));
        return code.ToString();
    }

    private static string Assignment(CodeLanguage language, string name, double[,] values)
    {
        (int rows, int columns) = (values.GetLength(0), values.GetLength(1));
        return (language, IsEmpty: values.Length == 0) switch
        {
            (CodeLanguage.Matlab, true) => $"{name} = zeros({rows}, {columns});\n",
            (CodeLanguage.Matlab, _) => $"{name} = [\n{Lines("", ";")}];\n",
            (CodeLanguage.NumPy, true) => $"{name} = np.zeros(({rows}, {columns}))\n",
            (CodeLanguage.NumPy, _) => $"{name} = np.array([\n{Lines("[", "],")}])\n",
            (_, true) => $"double[,] {name} = new double[{rows}, {columns}];\n",
            _ => $"double[,] {name} =\n{{\n{Lines("{ ", " },")}}};\n",
        };

        string Lines(string open, string close) =>
            string.Concat(Enumerable.Range(0, rows).Select(row => $"    {open}{Cells(row)}{close}\n"));

        string Cells(int row) => string.Join(", ", Enumerable.Range(0, columns).Select(column => Literal(values[row, column])));
    }

    // A whole number gets a point, or NumPy would make an array of integers. Adding zero turns −0 into 0.
    private static string Literal(double value) =>
        Words.Exact(value + 0.0) is var text && text.AsSpan().ContainsAny('.', 'e') ? text : $"{text}.0";
}
