namespace Kalmar;

/// <summary>A failure that Kalmar can explain. Its message is written for the user.</summary>
public abstract class KalmarException : Exception
{
    private protected KalmarException(string reason, string? file, int line)
        : base(Locate(file, line) + reason)
    {
        Reason = reason;
        File = file;
        Line = line;
    }

    /// <summary>The cause, without the file and line.</summary>
    public string Reason { get; }

    /// <summary>The file at fault, or null.</summary>
    public string? File { get; }

    /// <summary>The line at fault, counted from 1, or 0.</summary>
    public int Line { get; }

    /// <summary>Whether the reason already says which experiment it is about.</summary>
    internal bool NamesExperiment { get; init; }

    private static string Locate(string? file, int line) =>
        (file, line) switch
        {
            (null, <= 0) => "",
            (null, _) => $"line {line}: ",
            (_, <= 0) => $"{file}: ",
            _ => $"{file}:{line}: ",
        };
}

/// <summary>The model, the data or an argument is wrong. Correcting it will give an answer.</summary>
public sealed class BadInputException : KalmarException
{
    /// <summary>Describes a mistake, and where it is if that is known.</summary>
    public BadInputException(string reason, string? file = null, int line = 0)
        : base(reason, file, line) { }

    /// <summary>The section of the model file, "time" or "data", under which the reason advises setting a key; or null.</summary>
    internal string? AdvisedSection { get; set; }

    /// <summary>Whether the mistake is that a table lacks a column that was asked for.</summary>
    internal bool IsMissingColumn { get; set; }

    internal BadInputException Advising(string? section)
    {
        AdvisedSection = section;
        return this;
    }

    internal BadInputException AsMissingColumn()
    {
        IsMissingColumn = true;
        return this;
    }
}

/// <summary>The question is well formed but has no answer: an overflow, no stable filter, a contradicted exact prediction.</summary>
public sealed class NoAnswerException : KalmarException
{
    /// <summary>Says why there is no answer, and where that showed if it is known.</summary>
    public NoAnswerException(string reason, string? file = null, int line = 0)
        : base(reason, file, line) { }
}
