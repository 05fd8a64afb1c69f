using System.Diagnostics;
using System.Runtime.CompilerServices;

namespace Kalmar;

/// <summary>Takes recorded events, each with its own numbers. Handlers are structs, so that the decoder is compiled into their loops.</summary>
internal unsafe interface IEventHandler
{
    void Advance(in TimelineEvent step, double* drives);

    void Open(in TimelineEvent opening);

    void Redraw(double interval, double* inputs);

    /// <summary>A snapshot or a mean, with its window's length or 0, and its row's inputs if it needs them. False stops the replay.</summary>
    bool Read(in TimelineEvent reading, double length, double* inputs, int inputCount);

    /// <summary>The same for a reading that is predicted but not used.</summary>
    void Discard(in TimelineEvent reading, double length, double* inputs, int inputCount);
}

/// <summary>The one place that knows which numbers follow which kind of event.</summary>
/// <param name="drives">How many follow a step.</param>
/// <param name="inputs">How many follow a redraw.</param>
/// <param name="readings">By sensor, whether a length follows its readings, and how many inputs.</param>
internal readonly unsafe struct EventDecoder(int drives, int inputs, (bool HasLength, int Inputs)[] readings)
{
    /// <summary>Hands one event to a handler, and moves past its numbers. False if the handler wants to stop.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Decode<THandler>(in TimelineEvent happening, ref double* numbers, ref THandler handler)
        where THandler : struct, IEventHandler, allows ref struct
    {
        if (happening.Kind == EventKind.Advance)
        {
            handler.Advance(happening, numbers);
            numbers += drives;
        }
        else if (happening.Kind is EventKind.Snapshot or EventKind.Mean or EventKind.Discard)
        {
            (bool hasLength, int count) = readings[happening.Sensor];
            double length = hasLength ? *numbers++ : 0;
            numbers += count;
            if (happening.Kind != EventKind.Discard)
                return handler.Read(happening, length, numbers - count, count);
            handler.Discard(happening, length, numbers - count, count);
        }
        else if (happening.Kind == EventKind.Open)
        {
            handler.Open(happening);
        }
        else if (happening.Kind == EventKind.Redraw)
        {
            handler.Redraw(happening.Value, numbers);
            numbers += inputs;
        }
        else
        {
            throw new UnreachableException();
        }

        return true;
    }
}
