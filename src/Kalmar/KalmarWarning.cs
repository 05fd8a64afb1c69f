namespace Kalmar;

/// <summary>A reason to doubt or qualify a result.</summary>
/// <param name="Code">A stable word for programs, such as <c>at-bound</c>.</param>
/// <param name="Message">What happened and what to try, for people.</param>
public sealed record KalmarWarning(string Code, string Message);
