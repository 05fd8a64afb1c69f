using System.Runtime.CompilerServices;

namespace Kalmar;

internal sealed unsafe partial class FastKernel<T, TPack, TSize>
{
    // The sweep where the covariance repeats. Λ = λ·λᵀ − N, and N does not depend on the readings, so it soon repeats too. All that is
    // left to do for each row is the share of λ·λᵀ, which takes no product of matrices.
    private sealed partial class Sweep
    {
        // N repeats once a block changes no entry by more than this share of the diagonal's.
        private const double Settled = 1e-13;

        private TPack* means;
        private Visit* visits;

        public override void RunSteady(ReadOnlySpan<TimelineBlock> blocks, ReadOnlySpan<Real> starts)
        {
            int stateLength = kernel.StateLength,
                events = blocks[^1].EndEvent - blocks[0].FirstEvent;
            if (means == null)
            {
                means = arena.Take<TPack>(mostEvents * kernel.Packs);
                visits = arena.Take<Visit>(mostEvents);
            }

            fixed (TimelineEvent* all = kernel.Timeline.Events)
            fixed (double* numbers = kernel.Timeline.Numbers)
            {
                // The notes of the longest block serve for all of them.
                TimelineBlock longest = blocks.ToArray().MaxBy(block => block.EndEvent - block.FirstEvent);
                starts[..stateLength].CopyTo(new(kernel.Mean, stateLength));
                Note* end = Record(all + longest.FirstEvent, all + longest.EndEvent, numbers + longest.FirstNumber);
                AddMeanSquare(-1);
                UndoCovariances((int)(end - notes), events);
                for (int index = blocks.Length - 1; index >= 0; index--)
                {
                    TimelineBlock block = blocks[index];
                    starts.Slice(index * stateLength, kernel.Stride).CopyTo(new(kernel.Mean, kernel.Stride));
                    Follow(all + block.FirstEvent, all + block.EndEvent, numbers + block.FirstNumber);
                    UndoMeans(block.EndEvent - block.FirstEvent);
                }

                AddMeanSquare(1);
            }
        }

        // Λ ← Λ ± λ·λᵀ
        private void AddMeanSquare(double sign)
        {
            for (int i = 0, packs = kernel.Packs; i < kernel.Size * packs; i++)
                byCovariance[i] = TPack.AddKnown(sign * ByState[i / packs], byMean[i % packs], byCovariance[i]);
        }

        /// <summary>The share of −N in so many events, which is the whole sweep without λ and the innovations.</summary>
        private void UndoCovariances(int noted, int events)
        {
            int stride = kernel.Stride;
            Span<double> slopes = new(byMean, stride),
                entries = new(byCovariance, kernel.Size * stride);
            (double[] kept, double[] before) = (slopes.ToArray(), new double[entries.Length]);
            slopes.Clear();
            for (int at = 0; at < noted; at++)
                notes[at].Innovation = 0;
            for (bool repeats = false; events > 0 && !repeats; events -= noted)
            {
                entries.CopyTo(before);
                Undo(notes + Math.Min(noted, events));
                repeats = true;
                for (int at = 0; at < entries.Length && repeats; at++)
                {
                    (int i, int j) = Math.DivRem(at, stride);
                    repeats =
                        j >= kernel.Size
                        || Math.Abs(entries[at] - before[at])
                            <= Settled * Math.Sqrt(Math.Abs(before[i * (stride + 1)])) * Math.Sqrt(Math.Abs(before[j * (stride + 1)]));
                }
            }

            if (events > 0)
            {
                // The sweep is linear, so one block can stand for all that remain.
                entries.CopyTo(before);
                weight = (double)events / noted;
                foreach (ref double entry in entries)
                    entry *= weight;
                Undo(notes + noted);
                before.CopyTo(entries);
                weight = 1;
            }

            kept.CopyTo(slopes);
        }

        /// <summary>Filters the mean alone, with the gains in the notes.</summary>
        [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
        private void Follow(TimelineEvent* next, TimelineEvent* end, double* numbers)
        {
            EventDecoder decoder = kernel.Timeline.Decoder;
            var follower = new Follower(kernel, notes, visits);
            TPack* kept = means,
                mean = (TPack*)kernel.Mean;
            for (; next < end; next++, follower.Note++, follower.Visit++)
            {
                for (nint pack = 0; pack < kernel.Packs; pack++)
                    *kept++ = mean[pack];
                decoder.Decode(*next, ref numbers, ref follower);
            }
        }

        [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
        private void UndoMeans(int events)
        {
            for (nint at = events - 1; at >= 0; at--)
            {
                Note* note = notes + at;
                if (note->Event.Kind == EventKind.Advance)
                    UndoMeanStep(note, visits[at].Numbers, means + at * kernel.Packs);
                else if (note->Event.Kind is EventKind.Snapshot or EventKind.Mean)
                    UndoMeanReading(note, visits + at, means + at * kernel.Packs);
                else if (note->Event.Kind == EventKind.Open)
                    ByState[note->Event.Slot] = 0;
                else if (note->Event.Kind == EventKind.Redraw)
                    UndoMeanRedraw(note->Event.Value);
            }
        }

        private void UndoMeanRedraw(double interval)
        {
            for (int state = kernel.FirstHeld; state < kernel.States; state++)
            {
                adjoints.AddDraw(state, interval, ByState[state] * ByState[state] / 2);
                ByState[state] = 0;
            }
        }

        // F̄ᵀ += (x + P·Fᵀ·λ)·λᵀ, Ḡᵀ += drives·λᵀ, Q̄ += λ·λᵀ/2, λ ← Fᵀ·λ
        [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
        private void UndoMeanStep(Note* note, double* drives, TPack* mean)
        {
            FastKernel<T, TPack, TSize> filter = kernel;
            nint packs = filter.Packs;
            TPack* byFlow = (TPack*)adjoints.Steps.Of(note->Event),
                byNoise = byFlow + (filter.Size + filter.drives + 1) * packs,
                earlier = scratch,
                later = byMean;
            for (nint pack = 0; pack < packs; pack++)
                earlier[pack] = filter.Combine((T*)later, note->Rows + pack);
            for (nint pack = 0; pack < packs; pack++)
                mean[pack] += filter.Combine((T*)earlier, note->State + packs + pack);
            for (nint pack = 0; pack < packs; pack++)
            {
                AddByMean(byFlow + pack, mean, drives, later[pack]);
                filter.AddToRows((T*)later, TPack.Multiply(T.From(0.5), later[pack]), byNoise + pack);
            }

            for (nint pack = 0; pack < packs; pack++)
                later[pack] = earlier[pack];
        }

        // ē = (λ·b − e)/s, s̄ = ē²/2, λ ← λ − ē·h, h̄ −= ē·(x + P·λ)
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private void UndoMeanReading(Note* note, Visit* visit, TPack* mean)
        {
            nint packs = kernel.Packs;
            TPack* slopes = byMean;
            TPack sum = default;
            for (nint pack = 0; pack < packs; pack++)
                sum = TPack.AddProducts(note->Rows[pack], slopes[pack], sum);
            double byPrediction = (visit->Innovation - TPack.Sum(sum).Value) * note->Inverse;
            for (nint pack = 0; pack < packs; pack++)
                slopes[pack] = TPack.AddKnown(byPrediction, note->Rows[packs + pack], slopes[pack]);
            adjoints.AddReading(
                note->Event,
                note->Length,
                new(visit->Numbers, note->NumberCount),
                byPrediction,
                0.5 * byPrediction * byPrediction
            );
            if (note->State != null)
                AddMeanGains(note, mean, byPrediction);
        }

        [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
        private void AddMeanGains(Note* note, TPack* mean, double byPrediction)
        {
            TPack* byGains = (TPack*)adjoints.Gains(note->Event.Sensor);
            for (nint pack = 0, packs = kernel.Packs; pack < packs; pack++)
                byGains[pack] = TPack.AddKnown(
                    byPrediction,
                    mean[pack] + kernel.Combine((T*)byMean, note->State + packs + pack),
                    byGains[pack]
                );
        }

        /// <summary>What differs between the events that share a note.</summary>
        private struct Visit
        {
            public double* Numbers;
            public double Innovation;
        }

        private struct Follower(FastKernel<T, TPack, TSize> kernel, Note* note, Visit* visit) : IEventHandler
        {
            public Note* Note = note;
            public Visit* Visit = visit;

            [MethodImpl(MethodImplOptions.AggressiveInlining)]
            public readonly void Advance(in TimelineEvent step, double* drives) =>
                kernel.AdvanceMean((TPack*)kernel.Steps.Over(step, drives), Visit->Numbers = drives);

            [MethodImpl(MethodImplOptions.AggressiveInlining)]
            public readonly void Open(in TimelineEvent opening) => kernel.Mean[opening.Slot] = default;

            public readonly void Redraw(double interval, double* inputs) =>
                new Span<T>(kernel.Mean + kernel.FirstHeld, kernel.States - kernel.FirstHeld).Clear();

            // e = y − h·x − D·u − d, x ← x + b·e/s
            [MethodImpl(MethodImplOptions.AggressiveInlining)]
            public readonly bool Read(in TimelineEvent reading, double length, double* inputs, int inputCount)
            {
                nint packs = kernel.Packs;
                TPack* mean = (TPack*)kernel.Mean,
                    b = Note->Rows;
                TPack signal = default;
                double known =
                    reading.Kind == EventKind.Mean ? 0
                    : inputCount == 0 ? kernel.sensors[reading.Sensor].Feedthrough.Value
                    : kernel.System.Feedthrough(reading.Sensor, new(inputs, inputCount)).Value;
                for (nint pack = 0; pack < packs; pack++)
                    signal = TPack.AddProducts(b[packs + pack], mean[pack], signal);
                Visit->Numbers = inputs;
                double weighted = (Visit->Innovation = reading.Value - known - TPack.Sum(signal).Value) * Note->Inverse;
                for (nint pack = 0; pack < packs; pack++)
                    mean[pack] = TPack.AddKnown(weighted, b[pack], mean[pack]);
                return true;
            }

            [MethodImpl(MethodImplOptions.AggressiveInlining)]
            public readonly void Discard(in TimelineEvent reading, double length, double* inputs, int inputCount) { }
        }
    }
}
