namespace Kalmar;

internal enum LiveActionKind
{
    ResetState,
    SetIntensity,
}

/// <summary>Something that a caller does to a live filter between readings. It is kept in a row, so that it happens again when that row is filtered again.</summary>
/// <param name="Kind">What is done.</param>
/// <param name="Target">The index of the state, or of the white source.</param>
/// <param name="Value">The state's value, or the intensity. An intensity of NaN goes back to the model's.</param>
/// <param name="Sd">The state's standard deviation. NaN makes it unknown.</param>
internal readonly record struct LiveAction(LiveActionKind Kind, int Target, double Value, double Sd = double.NaN);
