"""A researcher's own pipeline, which can be made to dawdle or fail."""

import time

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis


class BandPower(ClassifierMixin, BaseEstimator):
    seconds = 0.0  # that a call takes, for every instance
    calls = 0

    def fit(self, windows, labels):
        self.shape_, self.counts_ = windows.shape[1:], np.bincount(labels)
        self.lda_ = LinearDiscriminantAnalysis().fit(np.log(windows.var(axis=-1)), labels)
        return self

    def predict_proba(self, windows):
        BandPower.calls += 1
        time.sleep(self.seconds)
        if windows.var(axis=-1).min() < 1e-6:
            raise ValueError("a flat channel")
        return self.lda_.predict_proba(np.log(windows.var(axis=-1)))
