using System.Runtime.CompilerServices;

namespace Kalmar.Tests;

public class TimelineTests
{
    private static readonly Model Decay = Inline("[states] | x = '-x' | [sensors] | y = { reads = 'x', sd = 1 }");

    [Fact]
    public void A_timeline_is_recorded_once_for_a_log_and_goes_with_it()
    {
        WeakReference timeline = RecordedOnce();
        GC.Collect();
        Assert.False(timeline.IsAlive);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static WeakReference RecordedOnce()
    {
        Dataset log = Dataset.From([0, 1, 2], ("y", [3, 1, 0.5]));
        Timeline first = Timeline.Of(Decay, log);
        Decay.LogLikelihood(log);
        GC.Collect();
        Assert.Same(first, Timeline.Of(Decay, log));
        return new(first);
    }
}
