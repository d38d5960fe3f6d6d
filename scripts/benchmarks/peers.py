"""The classifiers that Glasswave is measured against. Each fits training windows and labels the test windows."""

import numpy as np
import torch
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.linear_model import RidgeClassifierCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.class_weight import compute_class_weight, compute_sample_weight

EEGNET_EPOCHS = 30
EEGNET_BATCH = 32


def minirocket(train: np.ndarray, y: np.ndarray, test: np.ndarray, seed: int, device: str) -> np.ndarray:
    from aeon.transformations.collection.convolution_based import MiniRocket

    kernels = MiniRocket(random_state=seed, n_jobs=torch.get_num_threads())
    ridge = make_pipeline(
        StandardScaler(with_mean=False), RidgeClassifierCV(np.logspace(-3, 3, 10), class_weight="balanced")
    )
    return ridge.fit(kernels.fit_transform(train), y).predict(kernels.transform(test))


def eegnet(train: np.ndarray, y: np.ndarray, test: np.ndarray, seed: int, device: str) -> np.ndarray:
    from braindecode.models import EEGNet

    torch.manual_seed(seed)
    x, unseen = (torch.from_numpy((part - train.mean()) / train.std()).to(device) for part in (train, test))
    labels = torch.from_numpy(y).to(device)
    weights = x.new_tensor(compute_class_weight("balanced", classes=np.unique(y), y=y))
    network = EEGNet(n_chans=x.shape[1], n_outputs=len(weights), n_times=x.shape[2]).to(device).train()
    optimizer = torch.optim.Adam(network.parameters())
    steps = EEGNET_EPOCHS * -(-len(x) // EEGNET_BATCH)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, 1e-2, total_steps=steps)
    for _ in range(EEGNET_EPOCHS):
        for rows in torch.randperm(len(x)).split(EEGNET_BATCH):
            optimizer.zero_grad()
            torch.nn.functional.cross_entropy(network(x[rows]), labels[rows], weights).backward()
            optimizer.step()
            schedule.step()
    with torch.no_grad():
        return torch.cat([network.eval()(part).argmax(1) for part in unseen.split(EEGNET_BATCH)]).cpu().numpy()


def extra_trees(train: np.ndarray, y: np.ndarray, test: np.ndarray, seed: int, device: str) -> np.ndarray:
    """With a few cases in each leaf, or class weights would have no effect."""
    forest = ExtraTreesClassifier(300, min_samples_leaf=2, class_weight="balanced", random_state=seed)
    return forest.fit(train, y).predict(test)


def figs(train: np.ndarray, y: np.ndarray, test: np.ndarray, seed: int, device: str) -> np.ndarray:
    from imodels import FIGSClassifier

    trees = FIGSClassifier(max_rules=20, random_state=seed)
    return trees.fit(train, y, sample_weight=compute_sample_weight("balanced", y)).predict(test)


ON_SIGNAL = {"MiniRocket": minirocket, "EEGNet": eegnet}
ON_FEATURES = {"extra_trees": extra_trees, "FIGS": figs}
